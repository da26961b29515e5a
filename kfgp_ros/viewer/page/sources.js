// Where the page gets its content: from the viewer node, or from the report's own file.

const NEWS_PATIENCE = 4000; // ms
const MAP_PATIENCE = 60000; // a large one over a weak link

/** @returns {Source} */
export function sourceOfThisPage() {
  const stored = document.getElementById("stored");
  return stored ? fromFile(JSON.parse(stored.textContent ?? "")) : fromNode();
}

/** @returns {Source} */
function fromNode() {
  /** @param {string} path */
  async function bytes(path) {
    const answer = await fetch(path, { signal: AbortSignal.timeout(MAP_PATIENCE) });
    return answer.ok ? answer.blob() : null;
  }
  /** @type {WebSocket | null} */
  let line = null;
  // Browsers wait ever longer before they try a WebSocket again, so a plain request goes first.
  async function news() {
    if (line) {
      return nextOn(line).catch((error) => {
        line?.close();
        line = null;
        throw error;
      });
    }
    const first = await (
      await fetch("news", { signal: AbortSignal.timeout(NEWS_PATIENCE) })
    ).json();
    line = new WebSocket(new URL("next", location.href).href.replace("http", "ws"));
    return first;
  }
  return {
    isLive: true,
    news,
    chart: (number) => bytes(`maps/${number}`),
    tracks: () => bytes("tracks"),
  };
}

/**
 * The node answers when it has something new, or after a second.
 * @param {WebSocket} line
 * @returns {Promise<News>}
 */
function nextOn(line) {
  return new Promise((resolve, reject) => {
    setTimeout(reject, NEWS_PATIENCE);
    line.onclose = reject;
    line.onmessage = ({ data }) => resolve(JSON.parse(data));
    line.onopen = () => line.send("");
    if (line.readyState === WebSocket.OPEN) line.send("");
  });
}

/**
 * @param {{news: News, maps: Record<number, string>, tracks: string}} stored
 * @returns {Source}
 */
function fromFile({ news, maps, tracks }) {
  /** @param {string} base64 */
  const bytes = (base64) => new Blob([Uint8Array.from(atob(base64), (one) => one.charCodeAt(0))]);
  return {
    isLive: false,
    news: async () => news,
    chart: async (number) => bytes(maps[number === "latest" ? Math.max(...news.maps) : number]),
    tracks: async () => bytes(tracks),
  };
}
