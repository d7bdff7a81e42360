#[global_allocator]
static ALLOCATOR: vadose::Allocator = vadose::Allocator;

fn main() -> std::process::ExitCode {
    vadose::main()
}
