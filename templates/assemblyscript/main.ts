function readInput(): string {
  let buffer = new ArrayBuffer(4096);
  let length = 0;
  while (true) {
    const count = process.stdin.read(buffer, length);
    if (count == 0) return String.UTF8.decode(buffer.slice(0, length));
    length += count;
    if (length < buffer.byteLength) continue;
    const larger = new Uint8Array(length * 2);
    larger.set(Uint8Array.wrap(buffer));
    buffer = larger.buffer;
  }
}

const input = readInput().trim();
const name = input.length > 0 ? input : 'stranger';
const greeting = process.env.has('GREETING') ? process.env.get('GREETING') : 'Hello';

process.stderr.write(`greeting ${name}\n`);
console.log(`${greeting}, ${name}!`);
