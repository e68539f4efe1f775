import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { build, type BuildFailure, type Loader, type Message, type Metafile, type Plugin } from 'esbuild';
import { messageOf } from '#base/errors';
import { decodeText } from '#base/json';
import { ENGINE_FOLDER } from './files';
import { explainImport, packageOf, PROVIDED_MODULES } from './node-modules';
import { BuildError, type Problem } from './problems';
import { pathInPackages } from './source-names';

const TEXT_LOADERS: Record<string, Loader> = {
  '.txt': 'text',
  '.html': 'text',
  '.md': 'text',
  '.sql': 'text',
  '.css': 'text',
};
const LOADERS: Record<string, Loader> = {
  ...TEXT_LOADERS,
  '.ts': 'ts',
  '.mts': 'ts',
  '.cts': 'ts',
  '.tsx': 'tsx',
  '.js': 'js',
  '.mjs': 'js',
  '.cjs': 'js',
  '.jsx': 'jsx',
  '.json': 'json',
};

/** A function and all that it imports, as one script. Paths in it are relative to `folder`. */
export interface Bundle {
  entry: string;
  folder: string;
  code: string;
  map: { sources: string[]; mappings: string };
  inputs: Metafile['inputs'];
  /** The text of each of the user's own files, by absolute path. */
  ownFiles: Map<string, string>;
  warnings: Problem[];
}

const standIn = (name: string): string => path.join(ENGINE_FOLDER, 'node', `${name}.js`);

/** Reads the user's files however they were saved, and resolves what Annal provides. */
function plugin(entry: string, ownFiles: Map<string, string>): Plugin {
  return {
    name: 'annal',
    setup(bundler) {
      const provided = new RegExp(`^(node:)?(${PROVIDED_MODULES.join('|')})$`);
      bundler.onResolve({ filter: provided }, (wanted) => ({
        path: standIn(wanted.path.replace('node:', '')),
        sideEffects: false,
      }));
      bundler.onResolve({ filter: /^annal$/ }, () => ({ path: standIn('types-only') }));
      bundler.onResolve({ filter: /^annal:entry$/ }, () => ({ path: entry }));
      bundler.onLoad({ filter: /./, namespace: 'file' }, async ({ path: file }) => {
        const loader = LOADERS[path.extname(file)];
        if (!loader || (file !== entry && pathInPackages(file) !== undefined)) return undefined;
        try {
          const text = decodeText(await readFile(file), path.basename(file));
          const contents = loader === 'text' ? text : text.replace(/\r\n?/g, '\n');
          ownFiles.set(file, contents);
          return { contents, loader };
        } catch (error) {
          return { errors: [{ text: messageOf(error) }] };
        }
      });
    },
  };
}

function problemOf({ text, location }: Message, folder: string): Problem {
  const message = text.endsWith('.') ? text : `${text}.`;
  if (text.startsWith('No matching export') && location?.file === '<stdin>')
    return {
      message: 'The file has no default export.',
      fix: 'Write: export default { async fetch(request) { return new Response("Hello"); } }',
    };
  if (!location || location.file === '<stdin>') return { message };
  const file = path.resolve(folder, location.file);
  const column = Buffer.from(location.lineText).toString('utf8', 0, location.column).length + 1;
  const located = { place: { file, line: location.line, column }, lineText: location.lineText };
  const specifier = /^Could not resolve "(.*)"$/.exec(text)?.[1];
  const inPackage = pathInPackages(file);
  if (specifier) return { ...located, ...explainImport(specifier, inPackage && packageOf(inPackage)) };
  return {
    ...located,
    message,
    fix: location.suggestion ? `Did you mean ${location.suggestion}?` : undefined,
  };
}

/** `entry` is a real, absolute path. */
export async function bundle(entry: string): Promise<Bundle> {
  const folder = path.dirname(entry);
  const ownFiles = new Map<string, string>();
  try {
    const { outputFiles, metafile, warnings } = await build({
      stdin: { contents: 'import handler from "annal:entry"; __annal.serve(handler);', resolveDir: folder },
      absWorkingDir: folder,
      outfile: 'function.js',
      bundle: true,
      write: false,
      metafile: true,
      sourcemap: 'external',
      sourcesContent: false,
      legalComments: 'none',
      logLevel: 'silent',
      format: 'esm',
      target: 'es2024',
      platform: 'browser',
      conditions: ['workerd', 'worker'],
      loader: TEXT_LOADERS,
      // The first line is the builder's to fill.
      banner: { js: '//' },
      define: {
        'process.env.NODE_ENV': '"production"',
        global: 'globalThis',
        'import.meta': '__annal.importMeta',
      },
      plugins: [plugin(entry, ownFiles)],
    });
    const textOf = (ending: string): string =>
      outputFiles.find((file) => file.path.endsWith(ending))?.text ?? '';
    const ownWarnings = warnings
      .map((warning) => problemOf(warning, folder))
      .filter(({ place }) => place && ownFiles.has(place.file));
    const map = JSON.parse(textOf('.map')) as Bundle['map'];
    return {
      entry,
      folder,
      code: textOf('.js'),
      map,
      inputs: metafile.inputs,
      ownFiles,
      warnings: ownWarnings,
    };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors?.length) throw error;
    throw new BuildError(
      errors.map((message) => problemOf(message, folder)),
      [...ownFiles.keys()],
    );
  }
}
