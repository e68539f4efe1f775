import type { VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { ApiKeysPage } from '../api-keys/api-keys-page';
import { AuditPage } from '../audit/audit-page';
import { DeliveriesPage } from '../deliveries/deliveries-page';
import { EntitiesPage } from '../entities/entities-page';
import { EntityPage } from '../entities/entity-page';
import { EnvironmentsPage } from '../environments/environments-page';
import { FunctionPage } from '../function/function-page';
import { KeysPage } from '../kv/keys-page';
import { StoresPage } from '../kv/stores-page';
import { OverviewPage } from '../overview/overview-page';
import { useAddress } from '../state/router';
import { can } from '../state/session';
import { Empty, Problem } from '../ui/states';

export function Routes(): VNode {
  const [section = 'functions', subject] = useAddress().segments;
  const [crash, recover] = useErrorBoundary(reportError) as [Error | undefined, () => void];
  if (crash) return <Problem error={crash} retry={recover} />;
  if (section === 'api-keys' && can('keys.manage')) return <ApiKeysPage />;
  if (section === 'api-keys') {
    return (
      <Empty title="This token cannot manage API keys">
        It lacks the right <code>keys.manage</code>, which the role admin has.
      </Empty>
    );
  }
  if (!can('read')) {
    return (
      <Empty title="This token cannot read anything">
        It lacks the right <code>read</code>. Sign out, and use a token with the role viewer, developer or
        admin.
      </Empty>
    );
  }
  if (section === 'functions') return subject ? <FunctionPage name={subject} /> : <OverviewPage />;
  if (section === 'entities') return subject ? <EntityPage id={subject} /> : <EntitiesPage />;
  if (section === 'kv' && !can('kv.read')) {
    return (
      <Empty title="This token cannot read keys">
        It lacks the right <code>kv.read</code>, which the roles developer and admin have.
      </Empty>
    );
  }
  if (section === 'kv') return subject ? <KeysPage store={subject} /> : <StoresPage />;
  if (section === 'deliveries') return <DeliveriesPage />;
  if (section === 'environments') return <EnvironmentsPage />;
  if (section === 'audit') return <AuditPage />;
  return (
    <Empty title="There is no such page">
      <a href="#/">See all functions</a>
    </Empty>
  );
}
