import { hostName, type Story, type StoryEvent } from './story.ts';

/** A moment of a story, such as "12:30". */
export function formatTime(seconds: number): string {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, '0')}`;
}

const SECONDS = new Set(['lasts', 'by', 'age']);

function formatEvent({ at: _, host, kind, ...details }: StoryEvent, { isFleet }: Story): string {
  const parts = Object.entries(details)
    .filter(([key]) => isFleet || key !== 'role')
    .map(([key, value]) => `${key} ${value}${SECONDS.has(key) ? 's' : ''}`);
  return `${hostName(host)}: ${kind}${parts.length > 0 ? ` (${parts.join(', ')})` : ''}`;
}

/** A line of a story that is not one of its events: what the monitor did, or what a check found. */
export interface Remark {
  at: number;
  text: string;
}

export function formatStory(story: Story, remarks: Remark[]): string {
  const events = story.events
    .filter(({ host }) => host < story.hosts)
    .map((event) => ({ at: event.at, text: formatEvent(event, story) }));
  const lines = [...events, ...remarks]
    .sort((a, b) => a.at - b.at)
    .map(({ at, text }) => `${formatTime(at).padStart(7)}  ${text}`);
  const setting = story.isFleet ? `A fleet of ${story.hosts}` : 'One host';
  const rules = story.shipped ? `${setting}, with ${story.shipped}` : `${setting}, with these rules:\n\n${story.rules}`;
  return `${rules.trim()}\n\n${lines.join('\n')}`;
}
