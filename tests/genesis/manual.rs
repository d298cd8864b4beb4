//! The code that the manual shows is the code that is built.

#[test]
fn the_guide_shows_its_congestion_control_whole() {
    let (guide, file) = (
        include_str!("../../docs/extending.md"),
        include_str!("../../domains/src/tcp/congestion/scalable.rs"),
    );
    let first_block = guide.split_once("```rust\n").unwrap().1.split_once("```").unwrap().0;
    assert_eq!(first_block, file, "copy scalable.rs into docs/extending.md");
}
