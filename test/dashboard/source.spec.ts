import { prints } from '../support/guests';
import { withSection, withSource } from '../support/source';
import { button, describeInBrowser, field, link, region, sees } from './browser';

jest.setTimeout(120_000);

const main = (price: number) => `/* Prices a basket,\n   in cents. */\nconst price: number = ${price};\n`;
const MARKUP = '<img src=x onerror=alert(1)>';
const numbered = (word: string) => Array.from({ length: 40_000 }, (_, index) => `${word}${index}\n`).join('');

describeInBrowser('source in the dashboard', (bench) => {
  beforeAll(async () => {
    const plain = await prints('ok');
    await bench.api.create(plain, { name: 'shop' });
    const later = [
      withSource(plain, { 'main.ts': main(1), 'old.ts': 'moved\n', 'hard.txt': numbered('a') }),
      withSource(plain, { 'main.ts': main(2), 'new.ts': 'moved\n', 'hard.txt': numbered('b') }),
      withSource(plain, { ['__proto__']: `${MARKUP}\x1b\u202e`, 'deep.ts': '(<'.repeat(500_000) }),
      withSection(plain, '{"files": 1}'),
    ];
    for (const wasm of later) await bench.api.register('shop', { wasm });
  });

  it('shows the changed lines, highlighted, and loads that code only then', async () => {
    const page = await bench.open('/functions/shop/history?from=1&to=2');
    const scripts = () =>
      page.evaluate<number>(
        `performance.getEntriesByType('resource').filter(({ name }) => name.endsWith('.js')).length`,
      );
    await sees(page, 'Only v2 has source');
    expect(await scripts()).toBe(1);

    await link(page, 'v3: Updated').click();
    const file = region(page, 'main.ts');
    await sees(file.locator('.removed'), 'const price: number = 1;');
    await sees(file.locator('.added .tok-number'), '2');
    await sees(file.locator('.tok-comment'), 'in cents.');
    await sees(region(page, 'old.ts → new.ts'), 'renamed');
    await sees(region(page, 'hard.txt'), 'Not compared: it would take too long.');
    expect(await scripts()).toBe(2);
  });

  it("shows any version's files, a part at a time", async () => {
    const page = await bench.open('/functions/shop/source?version=2');
    await sees(region(page, 'main.ts').locator('.tok-keyword'), 'const');
    await field(page, 'File').selectOption('hard.txt');
    await sees(page, 'a999');
    expect(await page.locator('.line').count()).toBe(1000);
    await button(page, 'Show more lines').click();
    await sees(page, 'a1999');
    await field(page, 'Version').selectOption('1');
    await sees(page, 'v1 has no source');
  });

  it('keeps odd source as text, and says when it is damaged', async () => {
    bench.tolerate(/404.*source\?version=5/);
    const page = await bench.open('/functions/shop/source?version=4');
    await sees(region(page, '__proto__'), `${MARKUP}\\u001b\\u202e`);
    await field(page, 'File').selectOption('deep.ts');
    await sees(page, 'cut from 1,000,000 characters');
    await field(page, 'Version').selectOption('5');
    await sees(page.getByRole('alert'), 'shop v5 cannot be read');
  });
});
