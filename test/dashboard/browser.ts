import { existsSync } from 'node:fs';
import path from 'node:path';
import { type Browser, chromium, type Locator, type Page } from 'playwright-core';
import { useServer } from '../support/annal';
import type { Api } from '../support/api';
import { describeUnless } from '../support/needs';

const CHROMIUM = (process.env.PATH ?? '')
  .split(path.delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => path.join(folder, name)))
  .find((file) => existsSync(file));

const LIMIT_MS = 30_000;

type Scope = Page | Locator;

export const button = (scope: Scope, name: string) =>
  scope.getByRole('button', { name, exact: true }).first();
export const link = (scope: Scope, name: string) => scope.getByRole('link', { name, exact: true }).first();
export const field = (scope: Scope, label: string) => scope.getByLabel(label, { exact: true });
export const region = (scope: Scope, name: string) => scope.getByRole('region', { name, exact: true });

/** Waits until the text is on show. */
export const sees = (scope: Scope, text: string | RegExp) =>
  scope.getByText(text).filter({ visible: true }).first().waitFor();

export const wasmFile = (buffer: Buffer) => ({ name: 'guest.wasm', mimeType: 'application/wasm', buffer });

/** Presses a dialog's button, and waits for the dialog to go. */
export async function confirm(page: Page, name: string) {
  await button(page.getByRole('dialog'), name).click();
  await page.getByRole('dialog').waitFor({ state: 'detached' });
}

interface Bench extends ReturnType<typeof useServer> {
  /** A new tab, signed out. */
  tab(): Promise<Page>;
  /** A new tab, signed in and showing this route. */
  open(route: string, as?: Api): Promise<Page>;
  /** Lets this test's pages log errors that match. Any other fails it, a breach of the content policy included. */
  tolerate(error: RegExp): void;
}

/** A suite with one real server and one Chromium. */
export function describeInBrowser(name: string, suite: (bench: Bench) => void) {
  describeUnless(CHROMIUM ? undefined : 'chromium is not on PATH', name, () => {
    const server = useServer();
    let browser: Browser;
    let errors: string[] = [];
    let tolerated: RegExp[] = [];

    async function tab() {
      const page = await browser.newPage();
      page.setDefaultTimeout(LIMIT_MS);
      page.on('pageerror', (error) => errors.push(String(error)));
      page.on('console', (message) => {
        if (message.type() === 'error') errors.push(`${message.text()} ${message.location().url}`);
      });
      return page;
    }

    async function open(route: string, as: Api = server.api) {
      const page = await tab();
      await page.addInitScript(`sessionStorage.setItem('annal.token', '${as.token}')`);
      await page.goto(`${as.url}/#${route}`);
      return page;
    }

    beforeAll(async () => {
      browser = await chromium.launch({
        executablePath: CHROMIUM,
        args: ['--disable-gpu', '--disable-quic'],
      });
    });
    afterEach(async () => {
      const unexpected = errors.filter((error) => !tolerated.some((pattern) => pattern.test(error)));
      await Promise.all(browser.contexts().map((context) => context.close()));
      [errors, tolerated] = [[], []];
      expect(unexpected).toEqual([]);
    });
    afterAll(() => browser?.close());

    suite(Object.assign(server, { tab, open, tolerate: (error: RegExp) => void tolerated.push(error) }));
  });
}
