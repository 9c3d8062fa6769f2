export interface Mount {
  id: string;
  parent: string;
  /** major:minor */
  deviceNumber: string;
  /** The directory of the filesystem that is mounted: "/" unless this is a bind mount or a subvolume. */
  root: string;
  path: string;
  type: string;
  source: string;
  superOptions: string;
  /** True if either the mount or its filesystem is read-only. The kernel can make a filesystem so after an error. */
  readonly: boolean;
}

/** Space, tab, newline and backslash are written in octal. */
function unescapeOctal(text: string): string {
  return text.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
}

/** Any number of optional fields stand before the "-". See proc_pid_mountinfo(5). */
export function parseMountinfo(text: string): Mount[] {
  return text.split('\n').flatMap((line) => {
    const fields = line.split(' ');
    const separator = fields.indexOf('-', 6);
    const [id = '', parent = '', deviceNumber, root, path, options] = fields;
    const [type, source = '', superOptions = ''] = fields.slice(separator + 1);
    if (separator < 0 || !deviceNumber || !root || !path || !type) return [];
    return {
      id,
      parent,
      deviceNumber,
      root: unescapeOctal(root),
      path: unescapeOctal(path),
      type,
      source: unescapeOctal(source),
      superOptions,
      readonly: `${options},${superOptions}`.split(',').includes('ro'),
    };
  });
}
