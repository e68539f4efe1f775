import type { VNode } from 'preact';
import { positiveNumber, setQuery, useAddress } from '../state/router';
import { Choice, Search } from '../ui/filters';
import { Card, Table } from '../ui/layout';
import { Empty } from '../ui/states';
import { FunctionRow } from './function-row';
import type { Overview, OverviewRow } from './overview';

const PAGE_SIZE = 25;
const STATUSES = ['', 'failing', 'paused', 'archived'];
const COLUMNS = [
  'Function',
  'Status',
  'Version|roomy',
  'Calls|figure roomy',
  'Errors|figure',
  'p95|figure roomy',
];

function matches({ deployed, failing }: OverviewRow, status: string, search: string): boolean {
  if (!`${deployed.name} ${deployed.description}`.toLowerCase().includes(search.trim().toLowerCase()))
    return false;
  if (status === '') return deployed.status !== 'archived';
  return status === 'failing' ? failing : deployed.status === status;
}

function Pager({ page, total }: { page: number; total: number }): VNode {
  const last = Math.min(page * PAGE_SIZE, total);
  return (
    <footer class="row spread">
      <span class="muted">
        {(page - 1) * PAGE_SIZE + 1}–{last} of {total}
      </span>
      <div class="row">
        <button class="small" disabled={page === 1} onClick={() => setQuery({ page: page - 1 })}>
          Previous
        </button>
        <button class="small" disabled={last === total} onClick={() => setQuery({ page: page + 1 })}>
          Next
        </button>
      </div>
    </footer>
  );
}

/** Failing functions come first, whichever page they would be on. */
export function FunctionTable({ overview: { rows, statistics } }: { overview: Overview }): VNode {
  const { status = '', search = '', page: wanted } = useAddress().query;
  if (!statistics) {
    return (
      <div class="card">
        <Empty title="No functions yet">
          A function that is deployed here or with <code>annal deploy</code> shows up at once.
        </Empty>
      </div>
    );
  }
  const found = rows
    .filter((row) => matches(row, status, search))
    .sort((a, b) => Number(b.failing) - Number(a.failing));
  const page = Math.min(positiveNumber(wanted) ?? 1, Math.ceil(found.length / PAGE_SIZE));
  const tools = (
    <>
      <Search label="Search functions" parameter="search" />
      <Choice label="Status" parameter="status" options={STATUSES} value={status} />
    </>
  );
  return (
    <Card title="Deployed" tools={tools}>
      {found.length === 0 ? (
        <Empty title="No function matches">Try another search or status.</Empty>
      ) : (
        <Table columns={COLUMNS}>
          {found.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map((row) => (
            <FunctionRow key={row.deployed.name} row={row} />
          ))}
        </Table>
      )}
      {found.length > PAGE_SIZE && <Pager page={page} total={found.length} />}
    </Card>
  );
}
