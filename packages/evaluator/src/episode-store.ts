import { collectorNamesIn, type Program } from '@sysranger/grammar';
import type { Mode, Origin } from '@sysranger/protocol';
import type { Store, Stored } from '@sysranger/runtime';
import { type FleetEpisodes, sharedStrikesOf, withoutOpenEpisodes } from './fleet-strikes.ts';
import { memoryKey, type StoredMemory } from './memory.ts';

type Memory = Pick<Store<StoredMemory>, 'get' | 'put'>;

/** The fleet's list of episodes for one collector. It lies beside the hosts' memories, under a key that none can have. */
export class EpisodeStore {
  private readonly key: string;
  private readonly run?: string;
  private stored?: Stored<StoredMemory>;

  constructor(
    private readonly memory: Memory,
    collector: string,
    origin?: Partial<Pick<Origin, 'mode' | 'run'>> | null,
  ) {
    this.key = memoryKey('', `${collector}/strikes`, origin?.mode);
    this.run = origin?.mode === 'replay' ? origin.run : undefined;
  }

  async read(): Promise<FleetEpisodes | undefined> {
    this.stored = await this.memory.get(this.key);
    const { episodes } = this.stored?.value ?? {};
    return episodes?.version === 1 && episodes.run === this.run ? episodes : undefined;
  }

  /** `change` is given the list as `read` found it, and again if another evaluator has changed it since. */
  async update(
    found: FleetEpisodes['byUser'],
    change: (byUser: FleetEpisodes['byUser']) => FleetEpisodes['byUser'] | undefined,
  ): Promise<void> {
    for (let byUser = change(found); byUser; byUser = change((await this.read())?.byUser ?? {})) {
      const value: StoredMemory = { buckets: {}, episodes: { version: 1, run: this.run, byUser } };
      if (await this.memory.put(this.key, value, this.stored?.revision ?? 0)) return;
    }
  }
}

/** Forgets a host that has left the fleet. */
export async function forgetHost(
  memory: Store<StoredMemory>,
  host: string,
  program: Program,
  mode: Mode,
): Promise<void> {
  for (const collector of collectorNamesIn(program.collectors)) await memory.delete(memoryKey(host, collector, mode));
  for (const collector of sharedStrikesOf(program).keys()) {
    const store = new EpisodeStore(memory, collector, { mode });
    const episodes = await store.read();
    if (episodes) await store.update(episodes.byUser, (byUser) => withoutOpenEpisodes(byUser, host));
  }
}
