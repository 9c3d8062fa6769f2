import { textAt } from '../devices/sysfs.ts';
import type { Mount } from './parse-mountinfo.ts';

/** The lines of a process's `cgroup` file that `parseCgroup` looks at: a hierarchy's controllers, and the path in it. */
const DECIDING_LINE = /^\d+:(|name=systemd|[^:]*\bmemory\b[^:]*):(.*)$/gm;

interface Members {
  text: string;
  threads: Set<number>;
}

/**
 * Tells whether a process is still in the control groups that it was in. Another process can move it while it sleeps,
 * so each scan must check. Reading each group's list of threads once is far quicker than reading each process's file.
 */
export class GroupMembers {
  /** By the path of a group's list. Those of the last scan are kept, since most lists do not change. */
  private lists = new Map<string, Members>();

  /** Returns the check for one scan. `groups` is the text of the process's `cgroup` file, as it was last read. */
  checker(mounts: Mount[]): (pid: number, groups: string) => boolean {
    const earlier = this.lists;
    this.lists = new Map();
    const byText = new Map<string, Set<number>[]>();
    return (pid, groups) => {
      let lists = byText.get(groups);
      if (!lists) {
        lists = Array.from(groups.matchAll(DECIDING_LINE), ([, controllers = '', path = '']) =>
          this.threadsOf(listPath(mounts, controllers, path), earlier),
        );
        byText.set(groups, lists);
      }
      return lists.length > 0 && lists.every((threads) => threads.has(pid));
    };
  }

  /** A list that cannot be read is empty, and so the process's own file is read. */
  private threadsOf(path: string | undefined, earlier: Map<string, Members>): Set<number> {
    if (path === undefined) return new Set();
    let members = this.lists.get(path);
    if (!members) {
      const text = textAt(path) ?? '';
      const known = earlier.get(path);
      members = known?.text === text ? known : { text, threads: new Set(text.split('\n').map(Number)) };
      this.lists.set(path, members);
    }
    return members.threads;
  }
}

function listPath(mounts: Mount[], controllers: string, path: string): string | undefined {
  const hasController = ({ superOptions }: Mount): boolean =>
    superOptions.split(',').includes(controllers.split(',')[0] ?? '');
  const mount = mounts.find(
    (one) => one.root === '/' && (controllers ? one.type === 'cgroup' && hasController(one) : one.type === 'cgroup2'),
  );
  // A path with ".." lies outside our own control group namespace.
  return mount && !path.includes('/..')
    ? `${mount.path}${path}/${controllers ? 'tasks' : 'cgroup.threads'}`
    : undefined;
}
