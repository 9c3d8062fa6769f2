import { execFile } from 'node:child_process';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { ROOT } from './sandbox.ts';

/** The URL of a service that was started with --listen, without its last slash. */
export async function urlOf(service) {
  await service.said(' at http://');
  return `http://127.0.0.1:${/ at http:\S+:(\d+)/.exec(service.stderr)[1]}`;
}

/** Unlike fetch, this lets a test choose Host and Origin. */
export function ask(url, { method = 'GET', token, json, body = json && JSON.stringify(json), ...headers } = {}) {
  const options = { method, agent: false, headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) } };
  return new Promise((resolve, reject) => {
    request(url, options, async (response) => {
      const answer = await text(response);
      const isJson = /json/.test(response.headers['content-type'] ?? '');
      resolve({ status: response.statusCode, text: answer, json: isJson && answer ? JSON.parse(answer) : undefined });
    })
      .on('error', reject)
      .end(body);
  });
}

export async function launchBrowser() {
  const { stdout } = await promisify(execFile)(process.execPath, [`${ROOT}/scripts/chromium.mjs`]);
  const { executablePath, env } = JSON.parse(stdout);
  return chromium.launch({
    executablePath,
    env: { ...process.env, ...env },
    args: ['--disable-gpu', '--disable-quic'],
  });
}

/** `faults` gathers script errors, dialogs, breaches of the page's policy, and requests to any other server. */
export async function openPage(browser, url, width = 1200) {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  onTestFinished(() => page.close());
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(dialog.message()));
  page.on('console', (message) => /Content Security/i.test(message.text()) && faults.push(message.text()));
  page.on('request', (one) => one.url().startsWith(url) || faults.push(one.url()));
  await page.goto(url);
  const rows = (label) => page.locator(`table[aria-label="${label}"] tbody tr:not(.group)`).allTextContents();
  return { page, faults, rows, expectRows: (label) => expect.poll(() => rows(label)) };
}
