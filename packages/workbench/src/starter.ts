import { units } from '@sysranger/grammar';

export const SENSITIVE_FILES = ['/etc/passwd', '/etc/group', '/etc/sudoers', '/etc/ssh/sshd_config'];

/** What was found on the host. Null is unknown. */
export interface Survey {
  cpus: number | null;
  /** Bytes. */
  memory: number;
  /** The well-known services that are active. Undefined unless systemd runs the host. */
  units?: string[];
  /** The well-known daemons that are running. */
  daemons: { name: string; user: string; pidfile?: string }[];
  /** Those of `SENSITIVE_FILES` that can be read. */
  files: string[];
  canMail: boolean;
  /** The group whose members may become root. */
  adminGroup?: string;
}

function unitRules(running: string[], notice: string): string {
  if (running.length === 0)
    return `# No well-known service is running here. This would restart one that has failed:
#   Ruleset(units) collector(unit) { Rule { name(nginx) failed restart(nginx) or ${notice} } }`;
  const width = Math.max(0, ...running.map((name) => name.length));
  const restarts = running.map(
    (name) => `  ${`Rule(${name})`.padEnd(width + 6)} { name(${name}) failed restart(${name}) dryrun continue }\n`,
  );
  const stopped = `  Rule(stopped) { name(${running.join(', ')}) state(inactive) for(10m) ${notice} }\n`;
  return `# systemd knows which processes belong to a service, and whether it has failed or was stopped on purpose.
# These rules restart only a unit that has failed. To restart one that someone has stopped too, write down for failed.
Ruleset(units) collector(unit) {
${restarts.join('')}${stopped}}`;
}

function daemonRules(running: Survey['daemons'], notice: string): string {
  const example = `#   Daemon(shop) { pidfile(/run/shop.pid) start(/opt/shop/bin/start) as(shop) }
#   Rule { name(shop) number(lt,1) restart(shop) or ${notice} }`;
  if (running.length === 0)
    return `# No well-known daemon is running here. This block, and this rule in a daemon ruleset, would keep one running:\n${example}`;
  // Without a pid file, the owner at least keeps a user's process of the same name from passing for the daemon.
  const blocks = running.map(
    ({ name, user, pidfile }) =>
      `Daemon(${name}) { ${pidfile ? `pidfile(${pidfile})` : `name(${name}) user(${user})`} }`,
  );
  const rules = running.map(({ name }) => `  Rule(${name}) { name(${name}) number(lt,1) for(2m) ${notice} }`);
  return `# These were running when this file was written. Each block says which processes make up its daemon.
# restart uses the init script, unless the block has a start, as in:
${example}
${blocks.join('\n')}
Ruleset(daemons) collector(daemon) {\n${rules.join('\n')}\n}`;
}

function fileRules(files: string[], notice: string): string[] {
  if (files.length === 0) return [];
  return [`Ruleset(files) collector(file) {\n  Rule(edited) { name(${files.join(', ')}) changed ${notice} }\n}`];
}

/** The least that a process must hold for its end to help: a twentieth of the memory, and more than an editor. */
function smallestVictim(memory: number): string {
  const megabytes = Math.max(100, Math.round(memory / 20 / 2 ** 20));
  return megabytes < 1024 ? `${megabytes}M` : `${Math.round(megabytes / 1024)}G`;
}

function memoryRules(memory: number, hasSystemd: boolean, canMail: boolean): string {
  const services = `
  # So are services and batch jobs, whoever owns them, but not what people start with cron, at or ssh.
  Rule { cgroup(/system.slice/.*, !/system.slice/(crond?|cronie|atd|sshd?)\\.service) }`;
  const actions = canMail ? '{ kill tell mail($user, admin) } or mail(admin)' : '{ kill tell log } or log';
  return `# When memory is nearly gone, end the largest process of any person, if it is large enough for that to help.
Ruleset(hogs) collector(process) urgent(mem, gt, 90) {
  Rule { uid(lt,1000) }    # succeeds with no action, so root and system accounts are exempt from what follows${hasSystemd ? services : ''}
  Rule(runaway) { mem(gt,95) size(gt,${smallestVictim(memory)}) largest(size) ${actions} dryrun }
}`;
}

function userRules(cpus: number, adminGroup: string | undefined, canMail: boolean): string {
  const limit = Math.max(80, cpus * 50);
  const cap = (share: number): string => `${Math.max(10, Math.round(cpus * share))}%`;
  const heavy = `average(cpu, 10m, gt, ${limit})`;
  const warn = canMail ? 'tell mail($user)' : 'tell log';
  const slow = (throttle: string, nice: string): string =>
    `{ throttle(${throttle}) ${warn} }\n    or { [ ${nice} ${warn} ] ${canMail ? 'mail(admin)' : 'log'} }`;
  return `# For a host that people share. Whoever uses half of it is warned, and then throttled, harder the second time within a day.
# cpu(gt,10) spares a user who has stopped. If the throttle fails, nice is tried, which does much less, and that is reported.
Ruleset(people) collector(user) {
  Rule(exempt) { uid(lt,1000)${adminGroup ? ` or member(${adminGroup})` : ''} }
  Rule(again) {
    dryrun ${heavy} strikes(ge,2,1d) cpu(gt,10)
    ${slow(`cpu=${cap(20)}, share=10%, for=1h`, 'nice(19)')}
  }
  Rule(first) {
    dryrun ${heavy} cpu(gt,10)
    ${slow(`cpu=${cap(40)}, share=50%, for=15m`, 'nice')}
  }
  Rule(warning) { average(cpu, 3m, gt, ${limit}) ${warn} dryrun }
}`;
}

/** A first rules file for a host. Its repairs are all under `dryrun`. */
export function starterRules({ cpus, memory, units: services, daemons, files, canMail, adminGroup }: Survey): string {
  const notice = canMail ? 'mail(admin)' : 'log';

  const mail = canMail
    ? '# Mail goes through sendmail, unless a server is named.'
    : '# This host has no sendmail, so the rules only log. To be mailed, name a server, and write mail(admin) for log.';
  const parts = [
    `# Rules for sysranger, fitted to a host with ${cpus ?? 'an unknown number of'} CPUs and ${units.size.format(memory)} of memory.
# They repair nothing: a rule with "dryrun" only reports what it would do. Remove that word to let it act.
# Each instance goes down its ruleset until a rule succeeds. Try a change with "sysranger once FILE --dry-run".`,
    `${mail}
config {
  every(30s)
  keep(14d)    # what this host did, for "sysranger query" and "sysranger replay --since"
  admin(root)
  # smtp(smtp://mail.example.org)
}`,
    `# The usual alerts for disks, memory, network, clock, RAID, sensors and failed units. They come with the program, and
# "sysranger stock" prints them. To change one, copy its ruleset here: yours takes the place of the one of its name.
Include(stock:*${canMail ? '' : ', log'})`,
    `Ruleset(host) collector(system) {
  Rule(crowded) { ratio(loadavg, numcpus, gt, 4) for(15m) ${notice} }
}`,
    memoryRules(memory, services !== undefined, canMail),
    userRules(cpus ?? 4, adminGroup, canMail),
    services
      ? unitRules(services, notice)
      : daemonRules(
          daemons.filter(({ name }) => /^[\w-]+$/.test(name)),
          notice,
        ),
    ...fileRules(files, notice),
    `# "sysranger test FILE" runs this.
Test(a high load is reported only if it lasts) {
  ruleset host
  every 1m
  0..5m    system loadavg=50 numcpus=4
  6m..9m   system loadavg=1 numcpus=4
  10m..30m system loadavg=50 numcpus=4
  expect ${canMail ? 'mail' : 'log'} by crowded at 25m once
}`,
  ];
  return `${parts.join('\n\n')}\n`;
}
