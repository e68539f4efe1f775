// What the relay guests do, in workerd's own way: its WebAssembly cannot wait for a reply.
export default {
  async fetch(request) {
    const { url, times } = await request.json();
    let body;
    for (let done = 0; done < times; done++) body = await (await fetch(url)).arrayBuffer();
    return new Response(body);
  },
};
