// Reads the page's blocks, each of which is raw Deflate in Base64, only when it is needed.

const MOST_KEPT_BLOCKS = 16;
const keptBlocks = new Map();

function fromBase64(text) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(text);
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

async function inflate(id) {
  const deflated = new Response(fromBase64(byId(id).textContent)).body;
  const inflated = deflated.pipeThrough(new DecompressionStream("deflate-raw"));
  return new Uint8Array(await new Response(inflated).arrayBuffer());
}

const parseJson = (bytes) => JSON.parse(new TextDecoder().decode(bytes));

/** Keeps the blocks that were used last. */
function kept(id, read) {
  const block = keptBlocks.get(id) ?? read(id);
  keptBlocks.delete(id);
  keptBlocks.set(id, block);
  if (keptBlocks.size > MOST_KEPT_BLOCKS) keptBlocks.delete(keptBlocks.keys().next().value);
  return block;
}

async function readIndex() {
  if (!byId("end")) throw new Error("the file is incomplete; ask for it again");
  return parseJson(await inflate("index"));
}

async function readDetail(model, node) {
  const id = `nodes-${Math.floor(node / model.nodesPerBlock)}`;
  return (await kept(id, () => inflate(id).then(parseJson)))[node % model.nodesPerBlock];
}

async function readBytes({ pack, start, end }) {
  return (await kept(`pack-${pack}`, inflate)).subarray(start, end);
}
