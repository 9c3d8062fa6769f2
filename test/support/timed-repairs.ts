/**
 * A repair that takes some time, and notes when it really begins and ends. `line(host)` is shell text that does so, and
 * `mostAtOnce` counts the repairs that have overlapped.
 */
export function timedRepairs(box, seconds = 0.5) {
  const note = (text) => `echo ${text} >> ${box.path('repairs.log')}`;
  const lines = () => box.read('repairs.log').split('\n').slice(0, -1);
  return {
    line: (host) => `${note(`begin ${host}`)}; sleep ${seconds}; ${note(`end ${host}`)}`,
    hosts: () => lines().flatMap((line) => (line.startsWith('end') ? line.slice('end '.length) : [])),
    mostAtOnce() {
      let [now, most] = [0, 0];
      for (const line of lines()) {
        now += line.startsWith('begin') ? 1 : -1;
        most = Math.max(most, now);
      }
      return most;
    },
  };
}
