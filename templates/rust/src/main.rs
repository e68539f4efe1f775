use std::{env, io};

fn main() -> io::Result<()> {
    let input = io::read_to_string(io::stdin())?;
    let name = match input.trim() {
        "" => "stranger",
        name => name,
    };
    let greeting = env::var("GREETING").unwrap_or_else(|_| "Hello".into());

    eprintln!("greeting {name}");
    println!("{greeting}, {name}!");
    Ok(())
}
