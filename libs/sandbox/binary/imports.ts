import { InvalidModuleError } from '../types';
import { type Layout, quote, signatureOf } from './layout';

export const WASI = 'wasi_snapshot_preview1';
export const EXTISM = 'extism:host/env';

/** Parameters, a colon, results; `i` is an i32 and `I` an i64. */
export const WASI_SIGNATURES = {
  args_get: 'ii:i',
  args_sizes_get: 'ii:i',
  clock_res_get: 'ii:i',
  clock_time_get: 'iIi:i',
  environ_get: 'ii:i',
  environ_sizes_get: 'ii:i',
  fd_advise: 'iIIi:i',
  fd_allocate: 'iII:i',
  fd_close: 'i:i',
  fd_datasync: 'i:i',
  fd_fdstat_get: 'ii:i',
  fd_fdstat_set_flags: 'ii:i',
  fd_fdstat_set_rights: 'iII:i',
  fd_filestat_get: 'ii:i',
  fd_filestat_set_size: 'iI:i',
  fd_filestat_set_times: 'iIIi:i',
  fd_pread: 'iiiIi:i',
  fd_prestat_dir_name: 'iii:i',
  fd_prestat_get: 'ii:i',
  fd_pwrite: 'iiiIi:i',
  fd_read: 'iiii:i',
  fd_readdir: 'iiiIi:i',
  fd_renumber: 'ii:i',
  fd_seek: 'iIii:i',
  fd_sync: 'i:i',
  fd_tell: 'ii:i',
  fd_write: 'iiii:i',
  path_create_directory: 'iii:i',
  path_filestat_get: 'iiiii:i',
  path_filestat_set_times: 'iiiiIIi:i',
  path_link: 'iiiiiii:i',
  path_open: 'iiiiiIIii:i',
  path_readlink: 'iiiiii:i',
  path_remove_directory: 'iii:i',
  path_rename: 'iiiiii:i',
  path_symlink: 'iiiii:i',
  path_unlink_file: 'iii:i',
  poll_oneoff: 'iiii:i',
  proc_exit: 'i:',
  proc_raise: 'i:i',
  random_get: 'ii:i',
  sched_yield: ':i',
  sock_accept: 'iii:i',
  sock_recv: 'iiiiii:i',
  sock_send: 'iiiii:i',
  sock_shutdown: 'ii:i',
};

export const EXTISM_SIGNATURES = {
  alloc: 'I:I',
  config_get: 'I:I',
  error_get: ':I',
  error_set: 'I:',
  free: 'I:',
  get_log_level: ':i',
  http_headers: ':I',
  http_request: 'II:I',
  http_status_code: ':i',
  input_length: ':I',
  input_load_u64: 'I:I',
  input_load_u8: 'I:i',
  input_offset: ':I',
  length: 'I:I',
  length_unsafe: 'I:I',
  load_u64: 'I:I',
  load_u8: 'I:i',
  log_debug: 'I:',
  log_error: 'I:',
  log_info: 'I:',
  log_trace: 'I:',
  log_warn: 'I:',
  output_set: 'II:',
  store_u64: 'II:',
  store_u8: 'Ii:',
  var_get: 'I:I',
  var_set: 'II:',
};

const OFFERED = new Map([
  [WASI, new Map(Object.entries(WASI_SIGNATURES))],
  [EXTISM, new Map(Object.entries(EXTISM_SIGNATURES))],
]);

export function checkImports({ imports, types }: Layout): void {
  for (const { module, name, type } of imports) {
    const offered = OFFERED.get(module)?.get(name);
    const shown = quote(`${module}.${name}`);
    if (offered === undefined) {
      throw new InvalidModuleError(`The module has an unknown import, ${shown}. ${advice(module, name)}`);
    }
    const [params = [], results = []] = offered
      .split(':')
      .map((letters) => [...letters].map((letter) => (letter === 'i' ? 'i32' : 'i64')));
    const [expected, actual] = [signatureOf({ params, results }), signatureOf(types[type])];
    if (expected !== actual) {
      throw new InvalidModuleError(
        `The module imports ${shown} with the signature ${actual}. Declare it as ${expected}.`,
      );
    }
  }
}

function advice(module: string, name: string): string {
  if (module === 'env' && name.startsWith('extism_')) {
    return 'It was built for Extism before 1.0. Build it again with a current PDK.';
  }
  if (module === 'env' && ['abort', 'seed', 'trace'].includes(name)) {
    return 'Build AssemblyScript with @assemblyscript/wasi-shim, or give it an abort function with --use.';
  }
  if (module === 'gojs') return 'Build Go with GOOS=wasip1, not GOOS=js.';
  return `Only WASI preview 1 (${WASI}) and Extism (${EXTISM}) functions are provided.`;
}
