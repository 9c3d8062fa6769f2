import { nkeys } from '@nats-io/transport-node';

function sign(issuer, subject, nats) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const claims = {
    iat: 1,
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    name: nats.type,
    nats: { ...nats, version: 2 },
  };
  const text = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
  return `${text}.${Buffer.from(issuer.sign(Buffer.from(text))).toString('base64url')}`;
}

/** An operator with one JetStream account. `config` is for the server, and `creds` gives the text of a user's file. */
export function jwtOperator() {
  const operator = nkeys.createOperator();
  const system = nkeys.createAccount();
  const account = nkeys.createAccount();
  const unlimited = { subs: -1, data: -1, payload: -1 };
  const accountJwt = (key, more) =>
    sign(operator, key, { type: 'account', limits: { ...unlimited, conn: -1, ...more } });
  const storage = { mem_storage: -1, disk_storage: -1, streams: -1, consumer: -1 };
  return {
    config: `operator: ${sign(operator, operator, { type: 'operator' })}
      system_account: ${system.getPublicKey()}
      resolver: MEMORY
      resolver_preload { ${system.getPublicKey()}: ${accountJwt(system)}, ${account.getPublicKey()}: ${accountJwt(account, storage)} }`,
    creds({ publish, subscribe } = {}) {
      const user = nkeys.createUser();
      const jwt = sign(account, user, {
        type: 'user',
        ...unlimited,
        pub: { allow: publish },
        sub: { allow: subscribe },
      });
      const block = (title, text) => `-----BEGIN ${title}-----\n${text}\n------END ${title}------\n`;
      return `${block('NATS USER JWT', jwt)}\n${block('USER NKEY SEED', Buffer.from(user.getSeed()))}`;
    },
  };
}
