import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { Caller } from '../api/types';
import { EnvironmentSwitcher } from '../environments/switcher';
import { followFeed, isLive } from '../state/live';
import { useAddress } from '../state/router';
import { can, signOut } from '../state/session';
import { useStore } from '../state/store';
import { toggleTheme } from '../state/theme';
import { toast } from '../state/use-action';
import { Icon } from '../ui/icon';
import { Routes } from './routes';

const SECTIONS = {
  functions: 'Functions',
  deliveries: 'Deliveries',
  entities: 'Entities',
  kv: 'State',
  audit: 'Audit',
  environments: 'Environments',
  'api-keys': 'API keys',
};

function LiveMark(): VNode {
  const isOn = useStore(isLive);
  useEffect(followFeed, []);
  return <span class={`live ${isOn ? 'good' : 'warn'}`}>{isOn ? 'Live' : 'Connecting'}</span>;
}

function Toast(): VNode {
  const shown = useStore(toast);
  return (
    <div class="toast" role="status">
      {shown && (
        <p>
          <Icon name="check" /> {shown.text}
        </p>
      )}
    </div>
  );
}

export function Frame({ caller }: { caller: Caller }): VNode {
  const [section = 'functions', subject] = useAddress().segments;
  const page = `${section}/${subject}`;
  const main = useRef<HTMLElement>(null);
  const shownPage = useRef(page);
  useLayoutEffect(() => {
    if (shownPage.current === page) return;
    shownPage.current = page;
    main.current?.focus();
    scrollTo(0, 0);
  }, [page]);
  const skip = (event: Event): void => {
    event.preventDefault();
    main.current?.focus();
  };
  return (
    <>
      <a class="skip" href="#main" onClick={skip}>
        Skip to content
      </a>
      <header class="top">
        <a class="brand" href="#/">
          <img src="./icon.svg" alt="" width="24" height="24" /> Annal
        </a>
        <nav aria-label="Sections">
          {Object.entries(SECTIONS).map(([key, name]) => (
            <a key={key} href={`#/${key}`} aria-current={key === section ? 'page' : undefined}>
              {name}
            </a>
          ))}
        </nav>
        <div class="row">
          <EnvironmentSwitcher />
          {can('read') && <LiveMark />}
          <span class="caller roomy">
            {caller.subject} <span class="muted">{caller.role}</span>
          </span>
          <button class="quiet" aria-label="Switch between light and dark" onClick={toggleTheme}>
            <Icon name="theme" />
          </button>
          <button class="quiet" onClick={() => signOut()}>
            Sign out
          </button>
        </div>
      </header>
      <main id="main" ref={main} tabIndex={-1}>
        <Routes key={page} />
      </main>
      <Toast />
    </>
  );
}
