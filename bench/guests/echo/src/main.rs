//! A WASI command that holds its whole input in memory, then writes it back.

use std::io::{self, Read, Write};

fn main() -> io::Result<()> {
    let mut body = Vec::new();
    io::stdin().read_to_end(&mut body)?;
    let mut stdout = io::stdout();
    stdout.write_all(&body)?;
    stdout.flush()
}
