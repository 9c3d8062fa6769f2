import type { AlertView } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { call, type Refusal } from './api.ts';
import { shown } from './format.ts';
import { TokenForm } from './token-form.tsx';

export function AckButton({ alert }: { alert: AlertView }): VNode {
  const [ack, setAck] = useState(alert.ack);
  const [error, setError] = useState<Refusal>();
  useEffect(() => setAck(alert.ack), [alert.ack?.at]);
  const change = (): void => {
    setError(undefined);
    call<AlertView>(`alerts/${alert.id}/ack`, ack ? 'DELETE' : 'POST', {}).then(
      (changed) => setAck(changed.ack),
      setError,
    );
  };
  return (
    <>
      <button
        type="button"
        onClick={change}
        title={ack ? shown(`Acknowledged by ${ack.by}. ${ack.reason}`) : 'Hold its notices until it closes'}
      >
        {ack ? 'Take back' : 'Acknowledge'}
      </button>
      {error && <p role="alert">{shown(error.message)}</p>}
      {error?.needsToken && <TokenForm onGiven={change} />}
    </>
  );
}
