import { expect, test } from 'vitest';
import { checkRulesText } from '../src/index.ts';

const inService = (calls) => `Ruleset(web) collector(service) { Rule(site) { name(site:80) ${calls} } }`;
const remarksOn = (text) =>
  checkRulesText(text).diagnostics.map(({ severity, message, hint }) => `${severity}: ${message}. ${hint}`);

test.each([
  [inService('down atmost(0) restart(web)'), /^error: atmost cannot take "0"/],
  [inService('down atmost(120%) restart(web)'), /^error: atmost cannot take "120%"/],
  [inService('down atmost(1, rack) restart(web)'), /^error: .*per=rack/],
  [inService('down atmost(1) page(ops)'), /^error: atmost limits repairs/],
  ['Ruleset(f) collector(file) { Rule { name(/etc/a) changed atmost(1) run(/bin/x) } }', /^error: .*only on an event/],
  [inService('down via(ctl1) run(/bin/x, $name)'), /^error: with via, run cannot take \$name/],
  [inService('down via(ctl.*) run(/bin/x)'), /^error: "ctl.\*" is not a host name/],
  [
    'Ruleset(h) collector(host) { Rule { silent(gt,20s) run(/bin/drain,$host) or page(admin) } }',
    /^warning: a silent host cannot run.*via\(HOST\)/,
  ],
  [
    `${inService('down unless(sw, option(rack=a)) log')} Ruleset(s) collector(system) { Rule(sw) { log } }`,
    /^error: unless takes a pattern of host names/,
  ],
  [
    `${inService('down')} Ruleset(t) collector(fleet) { Rule { name(sight) number(gt,1) log } }`,
    /^error: no rule about hosts has a label/,
  ],
  [
    `${inService('down')} Ruleset(t) collector(fleet) { Rule { name(site) number(gt,1) restart(web) } }`,
    /^error: a count is of many hosts/,
  ],
  ['Ruleset(u) collector(user) { Rule { strikes(ge,3,1d,rack) log } }', /^error: .*strikes\(ge, 3, 1d, fleet\)/],
  [
    `config { fleetlimit(2, 1m) standalone(3m) } ${inService('down log')}`,
    /^warning: .*under fleetlimit it makes no repair/,
  ],
  [`config { standalone(3m, restrat) } ${inService('down log')}`, /^error: there is no repair "restrat".*restart/],
])('%s', (text, remark) => expect(remarksOn(text)).toEqual([expect.stringMatching(remark)]));

test.each([
  'Ruleset(u) collector(user) { Rule { cpu(gt,80) strikes(2, 1d, Fleet) log } }',
  `config { fleetlimit(10%, 10m) standalone(3m, restart, run) } ${inService('down atmost(10 %, per = rack) restart(web)')}`,
  'Collector(fleet) { command(/bin/true) } Ruleset(own) collector(fleet) { Rule { value(ships,gt,1) run(/bin/x) } }',
])('%s is accepted', (text) => expect(remarksOn(text)).toEqual([]));
