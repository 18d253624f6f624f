//! Two age key pairs, public and private, that protect nothing.

pub const FIRST: [&str; 2] = [
    "age1teake9kdym02rz2h7zafdqpkz2s5fc4l60qjsu00syqgwzrtgcfq977dfw",
    "AGE-SECRET-KEY-1CD7FG0QQRYQN3UWUA9CQ3HAVZWZAYAQAG556VDYPQMRMKRXLPZLQNXH4MG",
];
pub const SECOND: [&str; 2] = [
    "age17zx4zq72g8uuvuy0l760rntzvrmslahq5nfca50wqcy56txn44rq9v0tln",
    "AGE-SECRET-KEY-17H9KKHGDARMMRVKUJ96UV4MDQT7U55XUKRZ5WFUP0HE7D4DPM7WSXTXWUH",
];
