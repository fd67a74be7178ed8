//! Replies that are split, cut or damaged at any byte.

use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc};
use proptest::{collection::vec, prelude::*, sample::Index};
use tokio::{io::AsyncWriteExt, time::sleep};
use wattbus::{Bus, Endpoint, protocol::Framing};

const UNIT: u8 = 17;

/// Registers that often spell parts of a header.
fn registers() -> impl Strategy<Value = Vec<u16>> {
    let word = prop_oneof![Just(0), 0..8_u16, Just(0x1103), Just(0x1183), any::<u16>()];
    prop_oneof![vec(word.clone(), 1..=8), vec(word, 1..=125)]
}

fn framings() -> impl Strategy<Value = Framing> {
    prop_oneof![Just(Framing::Rtu), Just(Framing::Tcp)]
}

fn reply(framing: Framing, transaction: u8, words: &[u16]) -> Vec<u8> {
    let mut body = vec![UNIT, 0x03, 2 * words.len() as u8];
    body.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    if framing == Framing::Tcp {
        return [vec![0, transaction, 0, 0, 0, body.len() as u8], body].concat();
    }
    let crc = Crc::<u16>::new(&CRC_16_MODBUS).checksum(&body);
    [body, crc.to_le_bytes().to_vec()].concat()
}

fn split(bytes: &[u8], cuts: &[Index]) -> Vec<Vec<u8>> {
    let mut ends: Vec<usize> = cuts.iter().map(|cut| cut.index(bytes.len())).collect();
    ends.extend([0, bytes.len()]);
    ends.sort_unstable();
    ends.windows(2).map(|pair| bytes[pair[0]..pair[1]].to_vec()).collect()
}

/// Asks for as many registers as each of `wanted` has, all at once, while the peer sends `pieces`
/// 5 ms apart. Gives what each read returned.
#[tokio::main(flavor = "current_thread", start_paused = true)]
async fn read(
    framing: Framing,
    wanted: &[Vec<u16>],
    pieces: Vec<Vec<u8>>,
) -> Vec<Option<Vec<u16>>> {
    let (near, mut far) = tokio::io::duplex(1 << 12);
    let endpoint = Endpoint::stream("the peer", framing, near).retries(0);
    let bus = Bus::open(endpoint.in_flight(wanted.len() as u8)).await.unwrap();
    let start = |words: &Vec<u16>| {
        let (client, count) = (bus.unit(UNIT), words.len() as u16);
        tokio::spawn(async move { client.read_holding_registers(0x4000, count).await.ok() })
    };
    let reads: Vec<_> = wanted.iter().map(start).collect();
    for piece in pieces {
        sleep(Duration::from_millis(5)).await;
        let _ = far.write_all(&piece).await;
    }
    let mut results = Vec::new();
    for read in reads {
        results.push(read.await.unwrap());
    }
    results
}

fn read_one(framing: Framing, words: &[u16], pieces: Vec<Vec<u8>>) -> Option<Vec<u16>> {
    read(framing, &[words.to_vec()], pieces).remove(0)
}

/// The registers of several reads, and the order in which they are answered.
fn batches() -> impl Strategy<Value = (Vec<Vec<u16>>, Vec<usize>)> {
    vec(vec(prop_oneof![0..8_u16, any::<u16>()], 1..=20), 2..=8).prop_flat_map(|reads| {
        let order = Just((0..reads.len()).collect::<Vec<_>>()).prop_shuffle();
        (Just(reads), order)
    })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_reply_split_anywhere_is_read(
        framing in framings(),
        words in registers(),
        cuts in vec(any::<Index>(), 0..10),
    ) {
        // Data that spells a whole header of this very transaction is refused by design.
        prop_assume!(!words.windows(4).any(|four| four == [1, 0, 3, 0x1183]));
        let pieces = split(&reply(framing, 1, &words), &cuts);
        prop_assert_eq!(read_one(framing, &words, pieces), Some(words));
    }

    #[test]
    fn a_reply_cut_short_anywhere_is_no_value(framing in framings(), words in registers(), end: Index) {
        let whole = reply(framing, 1, &words);
        let kept = whole[..end.index(whole.len())].to_vec();
        prop_assert_eq!(read_one(framing, &words, vec![kept]), None);
    }

    #[test]
    fn an_rtu_reply_with_any_byte_changed_is_no_value(words in registers(), at: Index, flip in 1..=255_u8) {
        let mut damaged = reply(Framing::Rtu, 1, &words);
        *at.get_mut(&mut damaged) ^= flip;
        prop_assert_eq!(read_one(Framing::Rtu, &words, vec![damaged]), None);
    }

    #[test]
    fn a_tcp_reply_with_any_byte_before_its_data_changed_is_no_value(
        words in registers(),
        at in 0..9_usize,
        flip in 1..=255_u8,
    ) {
        let mut damaged = reply(Framing::Tcp, 1, &words);
        damaged[at] ^= flip;
        prop_assert_eq!(read_one(Framing::Tcp, &words, vec![damaged]), None);
    }

    #[test]
    fn an_rtu_reply_is_found_behind_noise_and_the_start_of_another(
        words in registers(),
        noise in vec(any::<u8>(), 0..20),
        false_start: Index,
        cuts in vec(any::<Index>(), 0..10),
    ) {
        let other = reply(Framing::Rtu, 1, &vec![0x5555; words.len()]);
        let other = other[..false_start.index(other.len() - 2)].to_vec();
        let line = [noise, other, reply(Framing::Rtu, 1, &words)].concat();
        prop_assert_eq!(read_one(Framing::Rtu, &words, split(&line, &cuts)), Some(words));
    }

    #[test]
    fn pipelined_replies_in_any_order_and_split_anywhere_are_read(
        (reads, order) in batches(),
        cuts in vec(any::<Index>(), 0..30),
    ) {
        let frames = order.iter().flat_map(|&n| reply(Framing::Tcp, n as u8 + 1, &reads[n]));
        let results = read(Framing::Tcp, &reads, split(&frames.collect::<Vec<_>>(), &cuts));
        prop_assert_eq!(results, reads.into_iter().map(Some).collect::<Vec<_>>());
    }

    #[test]
    fn a_pipelined_reply_cut_short_anywhere_never_gives_a_wrong_value(
        (reads, order) in batches(),
        victim: Index,
        end: Index,
        cuts in vec(any::<Index>(), 0..4),
    ) {
        let mut frames: Vec<_> = order.iter().map(|&n| reply(Framing::Tcp, n as u8 + 1, &reads[n])).collect();
        let victim = victim.get_mut(&mut frames);
        victim.truncate(end.index(victim.len()));
        let pieces = frames.iter().filter(|frame| !frame.is_empty()).flat_map(|frame| split(frame, &cuts));
        for (result, words) in read(Framing::Tcp, &reads, pieces.collect()).into_iter().zip(&reads) {
            prop_assert!(result.is_none_or(|result| result == *words));
        }
    }
}
