// The `groups` field of a user or a process is written as id(1) prints it: "ann(1000),wheel(10)".

export interface AccountGroup {
  name: string;
  /** A `Test` block may leave it out. */
  id?: number;
}

export function formatGroups(groups: AccountGroup[]): string {
  return groups.map(({ name, id }) => (id === undefined ? name : `${name}(${id})`)).join(',');
}

export function parseGroups(text: string): AccountGroup[] {
  return text
    .split(',')
    .filter(Boolean)
    .map((entry) => {
      const [, name = entry, id] = /^(.*)\((\d+)\)$/.exec(entry) ?? [];
      return { name, id: id === undefined ? undefined : Number(id) };
    });
}
