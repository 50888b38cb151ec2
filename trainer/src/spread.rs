//! Numbered pieces of work on all cores, with results that do not depend on how many there are.

use std::ops::Range;
use std::sync::mpsc;

use anyhow::Result;

/// Results that a thread may be ahead of the slowest.
const LEAD: usize = 64;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Does `work` for each number, on threads that each have their own `tools`, and gives the results to `take` in order.
pub fn in_order<Tools, T: Send>(
    numbers: Range<u64>,
    tools: impl Fn() -> Result<Tools> + Sync,
    work: impl Fn(&mut Tools, u64) -> Result<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let threads = cores();
    let tools = &tools;
    let work = &work;
    let bar = crate::progress_bar(numbers.end).with_position(numbers.start);
    std::thread::scope(|scope| {
        let start = |thread| {
            let (sender, receiver) = mpsc::sync_channel(LEAD);
            let mut numbers = numbers.clone().skip(thread).step_by(threads);
            scope.spawn(move || match tools() {
                Ok(mut tools) => numbers.all(|number| sender.send(work(&mut tools, number)).is_ok()),
                Err(why) => sender.send(Err(why)).is_ok(),
            });
            receiver
        };
        let receivers: Vec<_> = (0..threads).map(start).collect();
        bar.wrap_iter(numbers.clone().zip(receivers.iter().cycle()))
            .try_for_each(|(_, receiver)| take(receiver.recv()??))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_the_first_error_ends_the_work() {
        let mut taken = Vec::new();
        let work = |_: &mut (), number| u8::try_from(number).map_err(Into::into);
        let take = |number| {
            taken.push(number);
            Ok(())
        };
        assert!(in_order(3..u64::MAX, || Ok(()), work, take).is_err());
        assert_eq!(taken, Vec::from_iter(3..=u8::MAX));
    }
}
