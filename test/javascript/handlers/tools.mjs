export const utf8 = (text) => new TextEncoder().encode(text);
export const hex = (bytes) =>
  Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, '0')).join('');
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The name of what it throws. Messages differ from runtime to runtime. */
export async function thrown(attempt) {
  try {
    await attempt();
    return 'nothing';
  } catch (error) {
    return error.name;
  }
}

export function streamOf(...chunks) {
  return new ReadableStream({
    start(controller) {
      for (const chunk of chunks) controller.enqueue(chunk);
      controller.close();
    },
  });
}

export async function chunksOf(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return chunks;
}
