//! Scripted segment exchanges: each step gives one end an input, and names all that it must send in reply.

use super::CongestionControl;
use super::sender::Sender;
use super::{Ack, Algorithm, Application, Data, Receiver, SackBlocks, Sequence, Session, Tcp};
use crate::random::{Purpose, Random, StreamKey};
use crate::units::{PacketSize, Span, Time};
use std::collections::VecDeque;
use std::iter::from_fn;

const SACK: Tcp = Tcp { algorithm: Algorithm::Reno, delayed_ack: false, ..Tcp::DEFAULT };
const NEW_RENO: Tcp = Tcp { sack: false, ..SACK };
const ENDLESS: u64 = u64::MAX;

fn at(millis: u64) -> Time {
    Time::ZERO + Span::millis(millis)
}

fn random(seed: u64) -> Random {
    Random::new(seed, Purpose::Link, StreamKey(0))
}

/// `3` or `3-5`, with both ends included.
fn run(word: &str) -> std::ops::Range<Sequence> {
    let (first, last) = word.split_once('-').unwrap_or((word, word));
    first.parse().unwrap()..last.parse::<Sequence>().unwrap() + 1
}

/// The next segment wanted, then any SACK blocks, then `ece` for an ECN echo: `2 6-7 4 ece`.
fn ack(text: &str) -> Ack {
    let mut words = text.trim_end_matches("ece").split_whitespace();
    let (next, mut blocks) = (words.next().unwrap().parse().unwrap(), SackBlocks::default());
    words.for_each(|word| blocks.add(next, run(word)));
    Ack { next, blocks, ecn_echo: text.ends_with("ece") }
}

struct Script {
    tcp: Tcp,
    sender: Sender,
    now: Time,
    sent: Vec<Data>,
}

impl Script {
    #[track_caller]
    fn start(tcp: Tcp, segments: u64, sends: &str) -> Self {
        let mut script = Self { sender: Sender::new(&tcp, 0), tcp, now: Time::ZERO, sent: Vec::new() };
        script.write(segments, sends);
        script
    }

    fn transmit(&mut self) {
        self.sent = from_fn(|| self.sender.poll_transmit(self.now)).collect();
    }

    #[track_caller]
    fn sends(&mut self, expected: &str) -> &mut Self {
        self.transmit();
        let sent: Vec<_> = self.sent.iter().map(|data| data.number).collect();
        assert_eq!(sent, expected.split_whitespace().flat_map(run).collect::<Vec<_>>());
        self
    }

    fn at(&mut self, millis: u64) -> &mut Self {
        self.now = at(millis);
        self
    }

    #[track_caller]
    fn write(&mut self, segments: u64, sends: &str) -> &mut Self {
        self.sender.write(self.now, segments, &self.tcp);
        self.sends(sends)
    }

    #[track_caller]
    fn ack(&mut self, text: &str, sends: &str) -> &mut Self {
        self.sender.handle_ack(self.now, &ack(text));
        self.sends(sends)
    }

    #[track_caller]
    fn times_out(&mut self, millis: u64, sends: &str) -> &mut Self {
        assert_eq!(self.sender.deadline(), at(millis));
        self.at(millis).sender.handle_timeout(at(millis));
        self.sends(sends)
    }

    #[track_caller]
    fn window(&mut self, expected: f64) -> &mut Self {
        assert!(
            (self.sender.congestion().cwnd() - expected).abs() < 0.01,
            "the window is {}",
            self.sender.congestion().cwnd()
        );
        self
    }

    /// Acknowledges each segment in flight, once every `millis`, and returns the window after that.
    fn round_trips(&mut self, count: u64, millis: u64) -> f64 {
        for _ in 0..count {
            self.now = self.now + Span::millis(millis);
            for number in self.sender.unacknowledged()..self.sender.unsent() {
                self.sender.handle_ack(self.now, &Ack { next: number + 1, ..Ack::default() });
                self.transmit();
            }
        }
        self.sender.congestion().cwnd()
    }
}

/// Segment 0 of ten is lost, and has just been sent again.
fn new_reno_in_recovery() -> Script {
    let mut script = Script::start(NEW_RENO, ENDLESS, "0-9");
    script.ack("0", "10").ack("0", "11").ack("0", "0");
    script
}

// RFC 5681, section 3.1, and RFC 3465.
#[test]
fn slow_start_adds_a_segment_for_each_acknowledged_but_at_most_two_an_ack() {
    let mut script = Script::start(Tcp { initial_window: 2, ..NEW_RENO }, ENDLESS, "0-1");
    script.ack("1", "2-3").ack("2", "4-5").ack("4", "6-9").window(6.0).ack("10", "10-17").window(8.0);
}

#[test]
fn congestion_avoidance_adds_about_a_segment_each_round_trip() {
    let mut script = Script::start(Tcp { initial_window: 40, ..SACK }, ENDLESS, "0-39");
    script.ack("0 1-39", "0 40-58").ack("40", "59").window(20.0);
    assert!((29.5..=30.0).contains(&script.round_trips(10, 100)));
}

#[test]
fn a_window_that_is_not_used_does_not_grow() {
    Script::start(SACK, 3, "0-2").ack("1", "").ack("3", "").window(10.0);
}

// RFC 3042.
#[test]
fn two_duplicates_let_out_new_segments_and_reduce_nothing() {
    Script::start(NEW_RENO, ENDLESS, "0-9").ack("0", "10").ack("0", "11").ack("3", "12-14").window(12.0);
    Script::start(SACK, ENDLESS, "0-9").ack("0 1", "10").ack("0 1-2", "11").ack("3", "12-14").window(12.0);
}

// RFC 5681, section 3.2.
#[test]
fn fast_retransmit_halves_the_window_and_later_duplicates_inflate_it() {
    let mut script = new_reno_in_recovery();
    assert!(script.window(5.0).sent[0].retransmitted);
    script.ack("0", "").ack("0", "").ack("0", "").ack("0", "").ack("0", "12").ack("0", "13");
}

// RFC 6582, section 3.2, step 3.
#[test]
fn a_full_ack_ends_recovery_without_a_burst() {
    new_reno_in_recovery().ack("12", "12-13").window(2.0).ack("13", "14-15");
}

#[test]
fn each_partial_ack_repairs_a_hole_and_only_the_first_restarts_the_timer() {
    let mut script = new_reno_in_recovery();
    script.at(100).ack("3", "3").at(200).ack("6", "6").window(5.0).times_out(1100, "6");
}

// RFC 6582, section 4.
#[test]
fn duplicates_after_a_timeout_cause_no_fast_retransmit() {
    let mut script = Script::start(NEW_RENO, ENDLESS, "0-9");
    script.times_out(1000, "0").ack("1", "1-2").ack("10", "10-12");
    script.ack("10", "13").ack("10", "14").ack("10", "").window(3.0);
}

// RFC 6298, section 5.5.
#[test]
fn the_timeout_doubles_up_to_a_minute() {
    let mut script = Script::start(NEW_RENO, ENDLESS, "0-9");
    for seconds in [1, 3, 7, 15, 31, 63, 123, 183] {
        script.times_out(seconds * 1000, "0").window(1.0);
    }
}

// RFC 5681, section 3.1.
#[test]
fn a_second_timeout_of_one_segment_keeps_the_threshold() {
    let mut script = Script::start(NEW_RENO, ENDLESS, "0-9");
    script.times_out(1000, "0").times_out(3000, "0").ack("1", "1-2").ack("2", "3-4").ack("3", "5-6");
    script.ack("4", "7-8").window(5.0).ack("5", "9").window(5.2);
}

// RFC 6298, section 3.
#[test]
fn only_a_segment_sent_once_gives_a_sample_and_ends_the_back_off() {
    let mut script = Script::start(NEW_RENO, 1, "0");
    script.times_out(1000, "0").at(1050).ack("1", "").write(2, "1-2");
    assert_eq!((script.sender.round_trip(), script.sender.deadline()), (Span::ZERO, at(3050)));
    script.at(1150).ack("2", "").times_out(1450, "2");
}

#[test]
fn the_timeout_is_at_least_200_ms() {
    Script::start(SACK, 2, "0-1").at(10).ack("1", "").times_out(210, "1");
}

// RFC 6675, section 5.
#[test]
fn sack_repairs_one_loss_and_sends_again_once_half_the_window_has_left() {
    let mut script = Script::start(SACK, ENDLESS, "0-9");
    script.ack("0 1", "10").ack("0 1-2", "11").ack("0 1-3", "0").window(5.0);
    script.ack("0 1-7", "").ack("0 1-8", "12").ack("0 1-11", "13-15").ack("12", "16").window(5.0);
}

#[test]
fn sack_repairs_several_losses_in_one_round_trip_with_one_reduction() {
    let mut script = Script::start(SACK, ENDLESS, "0-9");
    script.ack("0 5 3 1", "0").ack("0 5-6 3 1", "").ack("0 5-7 3 1", "2 4").ack("0 5-8 3 1", "10");
    script.ack("2 5-9 3", "11-12").ack("4 5-9", "13").ack("10", "14").window(5.0);
}

// RFC 6675, section 4, rule 3.
#[test]
fn with_nothing_new_to_send_sack_resends_a_hole_not_yet_known_lost() {
    Script::start(SACK, 10, "0-9").ack("0 1-3", "0").ack("0 1-7", "").ack("0 9 1-7", "8");
}

#[test]
fn a_recovery_straight_after_another_skips_no_hole() {
    let mut script = Script::start(Tcp { initial_window: 20, ..SACK }, ENDLESS, "0-19");
    script.ack("0 1-19", "0 20-28").ack("0 21-23 1-19", "20 29-31");
    script.ack("20 25-27 21-23", "24").window(5.0);
}

#[test]
fn a_lost_retransmission_waits_for_the_timer() {
    let mut script = Script::start(SACK, ENDLESS, "0-9");
    script.at(100).ack("0 1-9", "0 10-13").at(200).ack("0 1-13", "14-17");
    script.times_out(1100, "0").ack("18", "18-19");
}

// RFC 6675, section 5.1.
#[test]
fn after_a_timeout_sack_resends_only_the_holes() {
    let mut script = Script::start(SACK, 10, "0-9");
    script.ack("0 3 1", "").times_out(1000, "0").ack("2 3", "2 4").ack("4", "5-6").window(3.0);
}

#[test]
fn the_receive_window_limits_new_segments_even_in_recovery() {
    let mut script = Script::start(Tcp { window: 6, ..SACK }, ENDLESS, "0-5");
    script.ack("1", "6").window(6.0).ack("1 2", "").ack("1 2-6", "1").ack("7", "7-9");
}

// RFC 3168, section 6.1.2.
#[test]
fn echoes_reduce_the_window_once_a_round_trip_and_the_next_new_segment_says_so() {
    let mut script = Script::start(Tcp { ecn: true, initial_window: 11, ..SACK }, ENDLESS, "0-10");
    script.ack("1 ece", "").window(5.0).ack("8 ece", "11-12").window(5.0);
    assert_eq!([script.sent[0].window_reduced, script.sent[1].window_reduced], [true, false]);
    script.ack("11 ece", "13-15").window(5.0).ack("12 ece", "").window(2.0);
}

// RFC 3168, section 6.1.2, and RFC 9438, section 4.6.
#[test]
fn marks_take_the_window_down_to_one_segment_and_then_hold_the_next_for_a_timeout() {
    for algorithm in [Algorithm::Reno, Algorithm::Cubic] {
        let mut script =
            Script::start(Tcp { ecn: true, initial_window: 2, algorithm, ..SACK }, ENDLESS, "0-1");
        script.at(10).ack("1 ece", "").window(1.0).ack("2 ece", "2").at(20).ack("3 ece", "").window(1.0);
        assert_eq!(script.sender.deadline(), at(220));
        script.at(219).sends("").at(220).sends("3").at(230).ack("4", "4-5");
    }
}

#[test]
fn a_loss_in_a_window_already_marked_is_repaired_without_another_reduction() {
    let mut script = Script::start(Tcp { ecn: true, initial_window: 11, ..SACK }, ENDLESS, "0-10");
    script.ack("1 ece", "").ack("1 2-4 ece", "1").window(5.0);
}

// RFC 5681, section 4.1.
#[test]
fn a_pause_longer_than_the_timeout_restarts_from_the_initial_window() {
    for (resumes, sends) in [(250, "10-21"), (350, "10-19")] {
        Script::start(SACK, 10, "0-9").at(100).ack("10", "").at(resumes).write(20, sends);
    }
}

/// CUBIC has just repaired a loss from a window of 100.
fn cubic_after_a_loss() -> Script {
    let mut script = Script::start(Tcp { initial_window: 100, ..Tcp::DEFAULT }, ENDLESS, "0-99");
    script.ack("0 1-99", "0 100-168").ack("100", "169");
    script
}

// RFC 9438, sections 4.2 and 4.6: K is the cube root of 30 / 0.4, or 4.2 s.
#[test]
fn cubic_keeps_seven_tenths_and_levels_off_at_its_old_window_before_probing() {
    let mut script = cubic_after_a_loss();
    script.window(70.0);
    for (rounds, expected) in [(11, 96.0), (8, 100.0), (6, 100.0), (17, 127.0)] {
        let window = script.round_trips(rounds, 200);
        assert!((window / expected - 1.0).abs() < 0.02, "{window} is not near {expected}");
    }
}

// RFC 9438, section 4.3: 0.53 segments each round trip up to the old window, and one from there.
#[test]
fn cubic_keeps_up_with_reno_when_round_trips_are_short() {
    let mut script = cubic_after_a_loss();
    assert!((script.round_trips(57, 1) - 100.0).abs() < 1.0);
    assert!((script.round_trips(20, 1) - 120.0).abs() < 1.0);
}

// RFC 9438, section 4.7.
#[test]
fn cubic_aims_lower_after_a_loss_below_its_old_window() {
    let mut script = cubic_after_a_loss();
    script.ack("100 101-169", "100 170-217").window(49.0).ack("170", "218");
    assert!((script.round_trips(16, 200) - 0.85 * 70.0).abs() < 0.5);
}

/// Each step is a segment, perhaps flagged `ce`, `cwr` or `last`, and the ACK that it brings at once.
#[track_caller]
fn receive(tcp: Tcp, steps: &[(&str, &str)]) -> Receiver {
    let mut receiver = Receiver::new(&tcp);
    for &(segment, reply) in steps {
        let (number, flag) = segment.split_once(' ').unwrap_or((segment, ""));
        let [congested, window_reduced, last] = ["ce", "cwr", "last"].map(|name| flag == name);
        let data = Data { number: run(number).start, congested, window_reduced, last, ..Data::default() };
        receiver.handle_data(Time::ZERO, data);
        assert_eq!(receiver.poll_ack(Time::ZERO), (!reply.is_empty()).then(|| ack(reply)), "{segment}");
    }
    receiver
}

// RFC 2018, section 4.
#[test]
fn the_newest_sack_block_comes_first() {
    let opening = [("1", "0 1"), ("3", "0 3 1"), ("5", "0 5 3 1"), ("7", "0 7 5 3")];
    let closing = [("2", "0 1-3 7 5"), ("0", "4 7 5"), ("6", "4 5-7"), ("4", "8")];
    receive(SACK, &[opening, closing].concat());
    receive(NEW_RENO, &[("1", "0"), ("0", "2")]);
}

// RFC 5681, section 4.2.
#[test]
fn an_ack_waits_for_a_second_segment_or_40_ms() {
    let mut receiver = receive(Tcp::DEFAULT, &[("0", ""), ("1", "2"), ("2", "")]);
    assert_eq!(receiver.poll_ack(at(39)), None);
    assert_eq!(receiver.poll_ack(at(40)), Some(ack("3")));
    assert_eq!(receiver.deadline(), Time::NEVER);
}

#[test]
fn gaps_duplicates_marks_and_last_segments_are_acknowledged_at_once() {
    receive(Tcp::DEFAULT, &[("1", "0 1"), ("0", "2"), ("0", "2"), ("2 last", "3"), ("3 ce", "4 ece")]);
}

// RFC 3168, section 6.1.3.
#[test]
fn a_mark_is_echoed_until_the_sender_has_reduced_its_window() {
    receive(SACK, &[("0", "1"), ("1 ce", "2 ece"), ("2", "3 ece"), ("3 cwr", "4")]);
}

#[test]
fn a_finished_transfer_reports_its_time_and_frees_its_sender() {
    let tcp = Tcp { application: Application::Transfer { bytes: 1461 }, ..SACK };
    let mut session = Session::new(&tcp, at(5), Time::NEVER, random(1));
    session.handle_wake(at(5), &tcp, None, &mut Default::default());
    let sent: Vec<_> =
        from_fn(|| session.poll_transmit(at(5))).map(|(data, size)| (data.last, size)).collect();
    assert_eq!(sent, [(false, PacketSize(1500)), (true, PacketSize(41))]);
    assert_eq!(session.handle_ack(at(20), &ack("1"), &mut Default::default()), None);
    assert_eq!(session.handle_ack(at(25), &ack("2"), &mut Default::default()), Some(Span::millis(20)));
    assert!(session.sender().is_none());
    assert_eq!((session.deadline(), session.acknowledged()), (Time::NEVER, 2));
}

/// One direction of a path that loses packets.
struct Wire<T>(VecDeque<(Time, T)>);

impl<T> Wire<T> {
    fn carry(&mut self, now: Time, packet: T, lost: bool) {
        self.0.extend((!lost).then_some((now + Span::millis(10), packet)));
    }

    fn deadline(&self) -> Time {
        self.0.front().map_or(Time::NEVER, |(arrives, _)| *arrives)
    }

    fn arrival(&mut self, now: Time) -> Option<T> {
        (self.deadline() <= now).then(|| self.0.pop_front().unwrap().1)
    }
}

#[test]
fn a_transfer_delivers_each_segment_once_under_random_loss_both_ways() {
    for seed in 0..120 {
        let application = Application::Transfer { bytes: 500 * SACK.payload() };
        let tcp = Tcp { application, ..[NEW_RENO, SACK, Tcp::DEFAULT][seed % 3] };
        let (loss, mut random) = ([0.01, 0.05, 0.1, 0.3][seed % 4], random(seed as u64));
        let mut session = Session::new(&tcp, Time::ZERO, Time::NEVER, random.clone());
        let (mut receiver, mut delivered) = (Receiver::new(&tcp), 0);
        let (mut out, mut back) = (Wire(VecDeque::new()), Wire(VecDeque::new()));
        loop {
            let now = session.deadline().min(receiver.deadline()).min(out.deadline()).min(back.deadline());
            assert!(now < at(100_000_000), "seed {seed} stalls");
            if let Some(data) = out.arrival(now) {
                delivered += u64::from(receiver.handle_data(now, data));
            }
            if let Some(ack) = receiver.poll_ack(now) {
                back.carry(now, ack, random.chance(loss));
            }
            if back
                .arrival(now)
                .and_then(|ack| session.handle_ack(now, &ack, &mut Default::default()))
                .is_some()
            {
                break;
            }
            session.handle_wake(now, &tcp, None, &mut Default::default());
            while let Some((data, _)) = session.poll_transmit(now) {
                out.carry(now, data, random.chance(loss));
            }
        }
        assert_eq!((delivered, receiver.next()), (500, 500), "seed {seed}");
    }
}
