//! Wasmtime behind hyper, with a new instance from the pooling allocator for each request.
//! Usage: wasmtime-peer GUEST.wasm PORT [--scan]

mod extism;
mod wasi;

use http_body_util::{BodyExt, Full};
use hyper::body::{Bytes, Incoming};
use hyper::{server::conn::http1, service::service_fn, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use wasmtime::{Config, Enabled, Engine, InstancePre, Linker, Memory, Module, PoolingAllocationConfig, Result, Store};

const KEEP_RESIDENT: usize = 2 << 20;

/// What the host holds for one call.
#[derive(Default)]
pub struct Call {
    /// The part of the input that WASI has yet to read; all of it for a plug-in.
    input: Bytes,
    output: Vec<u8>,
    kernel: Vec<u8>,
    memory: Option<Memory>,
    exit_code: Option<i32>,
}

/// With `scan`, Wasmtime asks Linux which pages a call wrote, and resets only those.
fn prepare(file: &str, scan: bool) -> Result<InstancePre<Call>> {
    let mut pool = PoolingAllocationConfig::new();
    pool.linear_memory_keep_resident(KEEP_RESIDENT).table_keep_resident(KEEP_RESIDENT);
    pool.pagemap_scan(if scan { Enabled::Auto } else { Enabled::No });
    let engine = Engine::new(Config::new().allocation_strategy(pool))?;
    let module = Module::from_file(&engine, file)?;
    let mut linker = Linker::new(&engine);
    extism::link(&mut linker)?;
    wasi::link(&mut linker)?;
    linker.define_unknown_imports_as_traps(&module)?;
    linker.instantiate_pre(&module)
}

fn run(guest: &InstancePre<Call>, input: Bytes) -> Result<Vec<u8>> {
    let mut store = Store::new(guest.module().engine(), Call { input, ..Call::default() });
    let instance = guest.instantiate(&mut store)?;
    store.data_mut().memory = instance.get_memory(&mut store, "memory");

    let ended = match instance.get_func(&mut store, "handler") {
        Some(handler) => handler.typed::<(), i32>(&store)?.call(&mut store, ()),
        None => instance.get_typed_func::<(), ()>(&mut store, "_start")?.call(&mut store, ()).map(|()| 0),
    };
    let call = store.into_data();
    match call.exit_code.map_or(ended, Ok)? {
        0 => Ok(call.output),
        code => wasmtime::bail!("the guest ended with {code}"),
    }
}

async fn answer(guest: &InstancePre<Call>, request: Request<Incoming>) -> hyper::Result<Response<Full<Bytes>>> {
    let input = request.into_body().collect().await?.to_bytes();
    let (status, body) = match run(guest, input) {
        Ok(output) => (StatusCode::OK, output),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error:?}").into_bytes()),
    };
    let mut response = Response::new(Full::from(body));
    *response.status_mut() = status;
    Ok(response)
}

#[tokio::main]
async fn main() -> Result<()> {
    let [_, file, port, flags @ ..] = &std::env::args().collect::<Vec<_>>()[..] else {
        wasmtime::bail!("usage: wasmtime-peer GUEST.wasm PORT [--scan]");
    };
    let scan = flags.iter().any(|flag| flag == "--scan");
    let guest: &InstancePre<Call> = Box::leak(Box::new(prepare(file, scan)?));
    let listener = TcpListener::bind(("127.0.0.1", port.parse::<u16>()?)).await?;
    loop {
        let (socket, _) = listener.accept().await?;
        socket.set_nodelay(true)?;
        let service = service_fn(move |request| answer(guest, request));
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(socket), service));
    }
}
