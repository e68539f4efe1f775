//! The WASI preview 1 calls that the guests make, in memory. It does less than wasmtime-wasi, so it costs less.

use crate::Call;
use hyper::body::Buf;
use std::time::UNIX_EPOCH;
use wasmtime::{Caller, Linker, Result};

const MODULE: &str = "wasi_snapshot_preview1";
const SUCCESS: i32 = 0;
const BAD_DESCRIPTOR: i32 = 8;
const STDOUT: u32 = 1;
type Guest<'a> = Caller<'a, Call>;

fn parts<'a>(guest: &'a mut Guest) -> (&'a mut [u8], &'a mut Call) {
    guest.data().memory.expect("a WASI guest exports its memory").data_and_store_mut(guest)
}

fn put(memory: &mut [u8], at: u32, value: &[u8]) -> i32 {
    memory[at as usize..][..value.len()].copy_from_slice(value);
    SUCCESS
}

/// Gives each buffer of an iovec list to `each`, and stores the sum of the byte counts that it returns.
fn transfer(memory: &mut [u8], list: u32, count: u32, result: u32, mut each: impl FnMut(&mut [u8]) -> usize) -> i32 {
    let mut total = 0;
    for entry in (list as usize..).step_by(8).take(count as usize) {
        let field = |at: usize| u32::from_le_bytes(memory[at..at + 4].try_into().unwrap()) as usize;
        let (start, length) = (field(entry), field(entry + 4));
        total += each(&mut memory[start..start + length]);
    }
    put(memory, result, &(total as u32).to_le_bytes())
}

pub fn link(linker: &mut Linker<Call>) -> Result<()> {
    linker.func_wrap(MODULE, "fd_read", |mut guest: Guest, _: u32, list: u32, count: u32, result: u32| {
        let (memory, call) = parts(&mut guest);
        transfer(memory, list, count, result, |buffer| {
            let length = buffer.len().min(call.input.len());
            call.input.copy_to_slice(&mut buffer[..length]);
            length
        })
    })?;
    linker.func_wrap(MODULE, "fd_write", |mut guest: Guest, fd: u32, list: u32, count: u32, result: u32| {
        let (memory, call) = parts(&mut guest);
        transfer(memory, list, count, result, |buffer| {
            if fd == STDOUT {
                call.output.extend_from_slice(buffer);
            }
            buffer.len()
        })
    })?;
    for list in ["args", "environ"] {
        linker.func_wrap(MODULE, &format!("{list}_get"), |_: u32, _: u32| SUCCESS)?;
        linker.func_wrap(MODULE, &format!("{list}_sizes_get"), |mut guest: Guest, count: u32, size: u32| {
            let (memory, _) = parts(&mut guest);
            put(memory, count, &[0; 4]);
            put(memory, size, &[0; 4])
        })?;
    }
    linker.func_wrap(MODULE, "clock_time_get", |mut guest: Guest, _: u32, _: u64, result: u32| {
        let nanoseconds = UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
        put(parts(&mut guest).0, result, &nanoseconds.to_le_bytes())
    })?;
    linker.func_wrap(MODULE, "random_get", |mut guest: Guest, at: u32, length: u32| {
        fastrand::fill(&mut parts(&mut guest).0[at as usize..][..length as usize]);
        SUCCESS
    })?;
    linker.func_wrap(MODULE, "fd_fdstat_get", |mut guest: Guest, _: u32, result: u32| {
        put(parts(&mut guest).0, result, &[0; 24])
    })?;
    linker.func_wrap(MODULE, "fd_fdstat_set_flags", |_: u32, _: u32| SUCCESS)?;
    linker.func_wrap(MODULE, "fd_prestat_get", |_: u32, _: u32| BAD_DESCRIPTOR)?;
    linker.func_wrap(MODULE, "sched_yield", || SUCCESS)?;
    linker.func_wrap(MODULE, "proc_exit", |mut guest: Guest, code: i32| -> Result<()> {
        guest.data_mut().exit_code = Some(code);
        wasmtime::bail!("exit")
    })?;
    Ok(())
}
