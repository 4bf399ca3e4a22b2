//! The header that zlib gives a block. Many Huffman codes are equally short, so ties are broken as
//! zlib breaks them.

use super::bits::LONGEST_CODE;
use super::block::{END_OF_BLOCK, Lz77Token};
use super::header::{BlockHeader, FEW_ZEROS, LengthRun, MANY_ZEROS, REPEAT, STEP_ORDER};

/// `content` is what the tokens stand for.
pub(super) fn usual_header(tokens: &[Lz77Token], content: &[u8]) -> BlockHeader {
    let (mut literals, mut distances, mut at) = ([0; 286], [0; 30], 0);
    literals[END_OF_BLOCK] = 1;
    for token in tokens {
        let (first, distance) = token.symbols(content[at]);
        literals[first.number] += 1;
        if let Some(distance) = distance {
            distances[distance.number] += 1;
        }
        at += token.length();
    }
    let [literals, distances] = [&literals[..], &distances]
        .map(|counts| without_last_zeros(code_lengths(counts, LONGEST_CODE), 0));
    let steps = [steps(&literals), steps(&distances)].concat();
    let mut counts = [0; STEP_ORDER.len()];
    for step in steps.iter() {
        counts[usize::from(step.symbol)] += 1;
    }
    let step_lengths = code_lengths(&counts, 7);
    BlockHeader {
        literal_count: literals.len(),
        distance_count: distances.len(),
        step_lengths: without_last_zeros(STEP_ORDER.map(|symbol| step_lengths[symbol]).to_vec(), 4),
        steps,
    }
}

fn without_last_zeros(mut lengths: Vec<u8>, least: usize) -> Vec<u8> {
    while lengths.len() > least && lengths.pop_if(|length| *length == 0).is_some() {}
    lengths
}

fn steps(lengths: &[u8]) -> Vec<LengthRun> {
    let mut steps = Vec::new();
    for run in lengths.chunk_by(|a, b| a == b) {
        let single = LengthRun {
            symbol: run[0],
            count: 1,
        };
        let mut left = run.len();
        if run[0] != 0 {
            steps.push(single);
            left -= 1;
        }
        while left >= 3 {
            let (symbol, count) = match (run[0], left) {
                (0, ..=10) => (FEW_ZEROS, left),
                (0, _) => (MANY_ZEROS, left.min(138)),
                _ => (REPEAT, left.min(6)),
            };
            steps.push(LengthRun { symbol, count });
            left -= count;
        }
        steps.resize(steps.len() + left, single);
    }
    steps
}

/// Leaves come first, in the order of their symbols.
#[derive(Clone, Copy, Default)]
struct HuffmanNode {
    count: u32,
    height: u32,
    parent: usize,
}

fn code_lengths(counts: &[u32], longest: usize) -> Vec<u8> {
    let mut nodes: Vec<_> = counts
        .iter()
        .map(|&count| HuffmanNode {
            count,
            ..HuffmanNode::default()
        })
        .collect();
    let mut heap: Vec<_> = (0..counts.len())
        .filter(|&symbol| counts[symbol] > 0)
        .collect();
    // A code has at least two symbols.
    while heap.len() < 2 {
        let symbol = match heap[..] {
            [used @ ..2] => used + 1,
            _ => 0,
        };
        nodes[symbol].count = 1;
        heap.push(symbol);
    }
    for at in (0..heap.len() / 2).rev() {
        sink(&mut heap, at, &nodes);
    }
    let mut rarest_first = Vec::new();
    while heap.len() > 1 {
        let first = heap.swap_remove(0);
        sink(&mut heap, 0, &nodes);
        let (second, parent) = (heap[0], nodes.len());
        nodes.push(HuffmanNode {
            count: nodes[first].count + nodes[second].count,
            height: nodes[first].height.max(nodes[second].height) + 1,
            parent: 0,
        });
        (nodes[first].parent, nodes[second].parent, heap[0]) = (parent, parent, parent);
        sink(&mut heap, 0, &nodes);
        rarest_first.extend([first, second]);
    }

    let (mut lengths, mut too_long) = (vec![0; nodes.len()], 0usize);
    let mut leaves_of_length = [0usize; LONGEST_CODE + 1];
    for &node in rarest_first.iter().rev() {
        let depth = usize::from(lengths[nodes[node].parent]) + 1;
        too_long += usize::from(depth > longest);
        lengths[node] = depth.min(longest) as u8;
        leaves_of_length[depth.min(longest)] += usize::from(node < counts.len());
    }
    if too_long > 0 {
        // Each turn moves the deepest leaf that can move one down, and gives it a sibling from the bottom.
        for _ in 0..too_long.div_ceil(2) {
            let length = (1..longest)
                .rfind(|&length| leaves_of_length[length] > 0)
                .expect("the symbols are fewer than the longest codes");
            leaves_of_length[length] -= 1;
            leaves_of_length[length + 1] += 2;
            leaves_of_length[longest] -= 1;
        }
        let longest_first = (1..=longest)
            .rev()
            .flat_map(|length| std::iter::repeat_n(length as u8, leaves_of_length[length]));
        for (&leaf, length) in rarest_first
            .iter()
            .filter(|&&node| node < counts.len())
            .zip(longest_first)
        {
            lengths[leaf] = length;
        }
    }
    lengths.truncate(counts.len());
    lengths
}

fn sink(heap: &mut [usize], mut at: usize, nodes: &[HuffmanNode]) {
    let key = |node: usize| (nodes[node].count, nodes[node].height);
    while 2 * at + 1 < heap.len() {
        let mut child = 2 * at + 1;
        if heap
            .get(child + 1)
            .is_some_and(|&right| key(right) <= key(heap[child]))
        {
            child += 1;
        }
        if key(heap[at]) <= key(heap[child]) {
            break;
        }
        heap.swap(at, child);
        at = child;
    }
}
