import type { Status } from '@sysranger/protocol';
import { render, type VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { AlertsPage } from './alerts.tsx';
import { usePolled } from './api.ts';
import { Events } from './events.tsx';
import { localTime, shown } from './format.ts';
import { HostPage } from './host.tsx';
import { OverviewPage } from './overview.tsx';
import { linkTo, type Route, useRoute } from './route.ts';
import { RulesPage } from './rules.tsx';
import { SilencesPage } from './silences.tsx';
import { TokenForm } from './token-form.tsx';
import { ServicesPage, UsersPage } from './watched.tsx';

const PAGES = {
  '': 'Overview',
  alerts: 'Alerts',
  services: 'Services',
  users: 'Users',
  rules: 'Rules',
  feed: 'Feed',
  history: 'History',
  silences: 'Silences',
};

function historyTitle({ alert: id, host }: Route['given'], { alerts }: Status): string {
  const alert = alerts.find((one) => one.id === id);
  if (alert) return shown(`History of the alert ${alert.rule} for ${alert.instance} on ${alert.host}`);
  return id ? 'History of an alert that has closed' : host ? `History of ${shown(host)}` : 'History';
}

function Page({ route: { page, given }, status, reload }: { route: Route; status: Status; reload(): void }): VNode {
  switch (page) {
    case 'alerts':
      return <AlertsPage status={status} />;
    case 'services':
      return <ServicesPage status={status} />;
    case 'users':
      return <UsersPage status={status} />;
    case 'rules':
      return <RulesPage status={status} />;
    case 'feed':
      return <Events title="Feed" empty="No rule has written here with mcons." given={{ action: 'mcons' }} />;
    case 'history':
      return <Events title={historyTitle(given, status)} empty="Nothing has been done." given={given} />;
    case 'silences':
      return <SilencesPage status={status} given={given} onChange={reload} />;
    case 'host':
      return <HostPage name={given.name ?? ''} status={status} />;
    default:
      return <OverviewPage status={status} />;
  }
}

function App(): VNode {
  const route = useRoute();
  const href = linkTo(route.page, route.given);
  const { data: status, error, reload } = usePolled<Status>('status');
  const main = useRef<HTMLElement>(null);
  const shownHref = useRef(href);
  // After navigation, move the keyboard focus to the top of the new page, since the focused link may be gone.
  useEffect(() => {
    if (shownHref.current !== href) main.current?.focus({ preventScroll: true });
    shownHref.current = href;
    scrollTo(0, 0);
  }, [href]);
  const firing = status?.alerts.filter(({ state }) => state === 'firing').length;
  useEffect(() => {
    document.title = `${firing ? `(${firing}) ` : ''}System Ranger`;
  }, [firing]);

  return (
    <>
      <header>
        <h1>System Ranger</h1>
        <nav>
          {Object.entries(PAGES).map(([page, title]) => (
            <a key={page} href={linkTo(page)} aria-current={page === route.page ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        <span class="quiet clock">{status && localTime(status.at)}</span>
      </header>
      <main ref={main} tabIndex={-1}>
        {error && (
          <p class="failure" role="alert">
            {error.message}
            {status && '. What is shown is out of date.'}
          </p>
        )}
        {error?.needsToken && <TokenForm onGiven={reload} />}
        {status && <Page key={href} route={route} status={status} reload={reload} />}
      </main>
    </>
  );
}

addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  document.querySelector<HTMLInputElement>('input[type=search]')?.focus();
});
render(<App />, document.body);
