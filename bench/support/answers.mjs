/** Counts what a load was answered, and keeps the first answer that was neither a success nor a clear refusal. */
export class Answers {
  counts = {};
  unclear;

  add(status, headers = {}, text = '') {
    this.counts[status] = (this.counts[status] ?? 0) + 1;
    if (status < 400) return;
    const isRefusal = status < 500 || (status === 503 && !!headers['retry-after']);
    if (!isRefusal || !/"code":"[A-Z_]+"/.test(text)) this.unclear ??= `${status} ${text.slice(0, 200)}`;
  }

  /** Counts an undici request, and gives its status and text. */
  async of(request) {
    try {
      const { statusCode, headers, body } = await request;
      const text = await body.text();
      this.add(statusCode, headers, text);
      return { status: statusCode, headers, text };
    } catch (error) {
      this.add('no reply', {}, error.message);
      return {};
    }
  }

  toString() {
    return Object.entries(this.counts)
      .map(([status, count]) => `${count} × ${status}`)
      .join(', ');
  }
}
