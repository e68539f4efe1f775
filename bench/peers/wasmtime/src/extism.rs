//! The Extism imports that the guests call, as native functions over a bump allocator.
//! That is quicker than Extism's own runtime, which instantiates a second module for its kernel.

use crate::Call;
use wasmtime::{Caller, Linker, Result};

const MODULE: &str = "extism:host/env";
type Guest<'a> = Caller<'a, Call>;

fn word(bytes: &[u8], at: u64) -> u64 {
    bytes.get(at as usize..).and_then(<[u8]>::first_chunk).map_or(0, |chunk| u64::from_le_bytes(*chunk))
}

fn byte(bytes: &[u8], at: u64) -> u32 {
    bytes.get(at as usize).map_or(0, |value| u32::from(*value))
}

fn store(kernel: &mut [u8], at: u64, value: &[u8]) {
    if let Some(place) = kernel.get_mut(at as usize..at as usize + value.len()) {
        place.copy_from_slice(value);
    }
}

/// Each block follows its own length, so no handle is 0.
fn alloc(kernel: &mut Vec<u8>, size: u64) -> u64 {
    kernel.extend_from_slice(&size.to_le_bytes());
    let handle = kernel.len();
    kernel.resize(handle + size as usize, 0);
    handle as u64
}

pub fn link(linker: &mut Linker<Call>) -> Result<()> {
    linker.func_wrap(MODULE, "alloc", |mut guest: Guest, size: u64| alloc(&mut guest.data_mut().kernel, size))?;
    linker.func_wrap(MODULE, "free", |_: u64| {})?;
    for name in ["length", "length_unsafe"] {
        linker.func_wrap(MODULE, name, |guest: Guest, at: u64| word(&guest.data().kernel, at.wrapping_sub(8)))?;
    }
    linker.func_wrap(MODULE, "load_u8", |guest: Guest, at: u64| byte(&guest.data().kernel, at))?;
    linker.func_wrap(MODULE, "load_u64", |guest: Guest, at: u64| word(&guest.data().kernel, at))?;
    linker.func_wrap(MODULE, "store_u8", |mut guest: Guest, at: u64, value: u32| {
        store(&mut guest.data_mut().kernel, at, &[value as u8])
    })?;
    linker.func_wrap(MODULE, "store_u64", |mut guest: Guest, at: u64, value: u64| {
        store(&mut guest.data_mut().kernel, at, &value.to_le_bytes())
    })?;
    linker.func_wrap(MODULE, "input_length", |guest: Guest| guest.data().input.len() as u64)?;
    linker.func_wrap(MODULE, "input_load_u8", |guest: Guest, at: u64| byte(&guest.data().input, at))?;
    linker.func_wrap(MODULE, "input_load_u64", |guest: Guest, at: u64| word(&guest.data().input, at))?;
    linker.func_wrap(MODULE, "output_set", |mut guest: Guest, at: u64, size: u64| {
        let call = guest.data_mut();
        call.output = call.kernel[at as usize..][..size as usize].to_vec();
    })?;
    Ok(())
}
