// Where the lines come from: the page itself, or its server.

const POLLING = 150; // milliseconds between two requests
const RETRY = 1000; // and after one that failed
const LOST = "The watch process does not answer, so this is not current. The page keeps trying.";

function embedded(id) {
  const letters = atob(byId(id).textContent);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return bytes;
}

async function unpacked(bytes) {
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).text();
}

// Ask for ever. Each request stands alone, so it goes on after a restart of either side.
async function follow(record, onNotes) {
  let cursor = "";
  for (;;) {
    let pause = POLLING;
    try {
      const answer = await fetch(`lines?after=${cursor}`, { signal: AbortSignal.timeout(20000) });
      const news = record.add(await answer.text());
      [cursor, record.end] = [news.cursor, Math.max(record.end, news.time)];
      record.trim();
      onNotes(news.notes);
    } catch {
      record.fallSilent("the watch process does not answer");
      onNotes([LOST]);
      pause = RETRY;
    }
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
