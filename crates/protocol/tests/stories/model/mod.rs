//! Random stories of Alice and Bob, a hub that is also their contact, and a thief. All along, the
//! [`promises`] must hold.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `CHAPERONE_MODEL_SEED` | The seed of the first case. Each case has the next number |
//! | `CHAPERONE_MODEL_CASES` | How many cases to run |
//! | `CHAPERONE_MODEL_SECONDS` | How long to run, in place of a number of cases |
//!
//! A run of at least the usual length also fails if it never takes some kind of step, or never puts
//! some promise at stake. `--nocapture` shows the counts.
//!
//! A seed fixes the steps. The ratchet's keys, and which one-time key a sender picks, stay random,
//! so a failure that depends on those may take several runs to come back.

mod counts;
mod ending;
mod party;
mod promises;
mod steps;
mod thief;
mod world;

use std::{env, time::Instant};

use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};

use self::{promises::Verdict, steps::Case, world::World};

const SEED: u64 = 1;
const CASES: u64 = 100;

fn setting(name: &str) -> Option<u64> {
    let text = env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

fn play(case: &Case) -> Verdict {
    let mut world = World::new(case.has_cards)?;
    for (side, step) in &case.steps {
        if world.take_if_possible(*side, *step)? {
            counts::add(&step.name());
        }
    }
    world.end()
}

fn run_case(seed: u64) {
    let mut runner = TestRunner::new(Config {
        cases: 1,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        max_shrink_iters: 1_000,
        max_shrink_time: 10_000,
        ..Config::default()
    });
    match runner.run(&steps::case(), |case| play(&case).map_err(TestCaseError::fail)) {
        Ok(()) => {}
        Err(TestError::Fail(broken, case)) => {
            panic!("{broken}\nCHAPERONE_MODEL_SEED={seed} CHAPERONE_MODEL_CASES=1\n{case}")
        }
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn the_promises_hold_whatever_the_hub_and_a_thief_do() {
    let seed = setting("CHAPERONE_MODEL_SEED").unwrap_or(SEED);
    let cases = setting("CHAPERONE_MODEL_CASES").unwrap_or(CASES);
    let (seconds, start) = (setting("CHAPERONE_MODEL_SECONDS"), Instant::now());

    let mut done = 0;
    while seconds.map_or(done < cases, |seconds| start.elapsed().as_secs() < seconds) {
        run_case(seed.wrapping_add(done));
        done += 1;
    }
    counts::print();
    println!("{done} cases with {} steps passed, from seed {seed}", counts::steps());
    if done >= CASES {
        assert_eq!(counts::never_exercised(), [""; 0], "these were never exercised");
    }
}
