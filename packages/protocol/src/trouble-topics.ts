// The topics of troubles that one part reports and another part reads. They are stored and sent, so they may not change.

/** The topics that begin with the same word and go on with a name, such as "collector process". */
export class TopicFamily {
  constructor(private readonly prefix: string) {}

  topicFor(name: string | number): string {
    return this.prefix + name;
  }

  has(topic: string): boolean {
    return topic.startsWith(this.prefix);
  }

  /** Undefined for a topic of another family. */
  nameIn(topic: string): string | undefined {
    return this.has(topic) ? topic.slice(this.prefix.length) : undefined;
  }
}

/** A collector fails or has stalled. The name is the collector's. */
export const COLLECTOR_FAILS = new TopicFamily('collector ');
/** `killlimit` has stopped a rule. The name is the rule's id. */
export const RULE_STOPPED = new TopicFamily('killlimit ');
/** The rules could not be reloaded. The name is the time, so that each failure is reported. */
export const RELOAD_FAILED = new TopicFamily('reload ');
/** A user's throttle could not be kept or lifted. The name is the user's. */
export const THROTTLE_FAILS = new TopicFamily('throttle ');
/** A file or value of the state is damaged. The name says which. */
export const STATE_DAMAGED = new TopicFamily('damaged ');

export const PAST_NOT_KEPT = 'past is not kept';

const LASTING_TOPICS = ['state cannot be written', 'spool is full', 'evaluator is refused', PAST_NOT_KEPT];

/** Whether the end of this trouble is reported too. The others are events, or the notifier sees for itself when they end. */
export function isLastingTopic(topic: string): boolean {
  const families = [COLLECTOR_FAILS, RULE_STOPPED, RELOAD_FAILED, THROTTLE_FAILS];
  return LASTING_TOPICS.includes(topic) || families.some((family) => family.has(topic));
}
