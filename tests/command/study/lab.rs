//! `bsar lab`, through the command.

use crate::common::{Rng, Run, Sandbox, noise, prose};

const ALGORITHMS: [&str; 10] = [
    "huffman",
    "arith",
    "bwt",
    "mtf",
    "bwt+mtf",
    "rle",
    "rle-signed",
    "lz77",
    "lzw",
    "hamming",
];

/// Runs `bsar lab` with the words of `args`.
fn lab(sandbox: &Sandbox, args: &str) -> Run {
    let args: Vec<_> = ["lab"].into_iter().chain(args.split(' ')).collect();
    sandbox.run(&args)
}

/// The value on the line that starts with `name`.
#[track_caller]
fn fact(run: &Run, name: &str) -> String {
    let value = |line: &str| Some(line.strip_prefix(name)?.strip_prefix(": ")?.to_owned());
    run.text().lines().find_map(value).expect(name)
}

fn replace(sandbox: &Sandbox, name: &str, old: &str, new: &str) {
    let text = String::from_utf8(sandbox.read(name)).unwrap();
    assert!(text.contains(old), "{old:?} is not in {text}");
    sandbox.write(name, text.replacen(old, new, 1));
}

fn utf16(text: &str) -> Vec<u8> {
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn the_manual_shows_real_output() {
    let sandbox = Sandbox::new();
    let sessions = include_str!("../../../docs/lab.md")
        .split("```console")
        .skip(1);
    let sessions = sessions.map(|rest| rest.split_once("\n```").unwrap().0);
    let examples: Vec<_> = sessions.flat_map(|s| s.split("\n$ ").skip(1)).collect();
    assert!(examples.len() > ALGORITHMS.len());
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
        let run = sandbox.shell(&format!("exec 2>&1; {command}"));
        let timeless = |text: &str| {
            let lines = text
                .trim_end()
                .lines()
                .map(|it| it.split(" time: ").next().unwrap());
            Vec::from_iter(lines).join("\n")
        };
        assert_eq!(timeless(run.text()), timeless(shown), "{command}");
    }
}

#[test]
fn abracadabra_gives_the_textbook_results() {
    let sandbox = Sandbox::new();
    let run = lab(&sandbox, "roundtrip arith --text abracadabra").ok();
    assert_eq!(
        fact(&run, "interval"),
        "[6874847395/25937424601, 75623371345/285311670611)"
    );
    let run = lab(&sandbox, "roundtrip bwt --text abracadabra").ok();
    assert_eq!(fact(&run, "last column"), "rdarcaaaabb");
    assert_eq!(fact(&run, "row"), "2 (from 0)");
    let run = lab(&sandbox, "roundtrip mtf --text abcc --radix 3").ok();
    assert_eq!(fact(&run, "list"), "c a b");
    assert_eq!(fact(&run, "code"), "1 2 2 0 (4 digits)");
    let run = lab(&sandbox, "roundtrip hamming --bits --text 1011").ok();
    assert_eq!(fact(&run, "code"), "01100110 (8 digits)");
    assert!(sandbox.names("").is_empty());
}

#[test]
fn any_input_comes_back_through_the_files() {
    let ascii: Vec<u8> = (0..128).collect();
    let unusual = "съешь\u{feff} же ещё\r\n\u{a0}e\u{301}\u{2028}\u{85}🙂 \"'\"";
    let inputs = [b"a", &b"aaaa"[..], b"abab", &ascii, unusual.as_bytes()];
    let sandbox = Sandbox::new();
    for input in inputs.into_iter().chain([&noise(1000, 1)[..]]) {
        sandbox.write("in", input);
        for algorithm in ALGORITHMS {
            let run = lab(&sandbox, &format!("encode {algorithm} in -f")).ok();
            assert!(!run.text().contains(['\x1b', '\r', '\u{85}']));
            let code = sandbox.read("code.txt");
            assert!(code.iter().all(|byte| b"01 \n".contains(byte)));
            let run = lab(&sandbox, &format!("decode {algorithm} --steps")).ok();
            assert!(run.stdout == input, "{algorithm} {input:?}");
        }
    }
}

#[test]
fn symbols_are_characters_for_utf8_and_bytes_otherwise() {
    let sandbox = Sandbox::new();
    let input = |bytes| {
        fact(
            &sandbox.pipe(&["lab", "roundtrip", "mtf", "-"], bytes),
            "input",
        )
    };
    assert_eq!(input("мама".as_bytes()), "мама (4 characters)");
    assert_eq!(input(b"\xec\xe0m"), "\\xec\\xe0m (3 bytes)");
}

/// The least total length of any prefix code, by trying every set of lengths that Kraft's
/// inequality allows. `room` counts the free words of length `longest`.
fn least_digits(counts: &[u64], radix: u64, longest: u32, room: u64) -> Option<u64> {
    let Some((count, rest)) = counts.split_first() else {
        return Some(0);
    };
    let total = |len: u32| {
        let room = room.checked_sub(radix.pow(longest - len))?;
        Some(count * u64::from(len) + least_digits(rest, radix, longest, room)?)
    };
    (1..=longest).filter_map(total).min()
}

#[test]
fn huffman_is_optimal_in_every_radix() {
    let (sandbox, mut rng) = (Sandbox::new(), Rng(1));
    for radix in 2..=10u64 {
        for symbols in [2, radix, radix + 1, radix + 2] {
            let counts: Vec<u64> = (0..symbols).map(|_| 1 + rng.below(30) as u64).collect();
            let runs = ('a'..).zip(&counts);
            let text: String = runs
                .map(|(c, &n)| c.to_string().repeat(n as usize))
                .collect();
            let encode = format!("encode huffman -f --radix {radix} --text {text}");
            lab(&sandbox, &encode).ok();
            let digits = sandbox.read("code.txt").into_iter();
            let digits = digits.filter(u8::is_ascii_digit).count() as u64;
            let least = least_digits(&counts, radix, 3, radix.pow(3));
            assert_eq!(Some(digits), least, "radix {radix}, {counts:?}");
            assert_eq!(lab(&sandbox, "decode").ok().text(), text);
        }
    }
}

#[test]
fn hamming_names_each_bit_that_it_corrects() {
    let sandbox = Sandbox::new();
    for (block_size, len) in [
        (1, 4),
        (3, 7),
        (4, 8),
        (5, 10),
        (11, 16),
        (12, 18),
        (57, 64),
    ] {
        let text = "a".repeat(len * block_size / 8 + 1);
        let encode = format!("encode hamming -f --block-size {block_size} --text {text}");
        lab(&sandbox, &encode).ok();
        // Flip bit n of block n, for every bit that a block has.
        sandbox.edit("code.txt", |code| {
            assert_eq!(code[len], b'\n');
            (0..len).for_each(|n| code[n * (len + 1) + n] ^= 1);
        });
        let run = lab(&sandbox, "decode hamming").ok();
        assert_eq!(run.text(), text);
        let code = sandbox.read("code.txt");
        let line = |n: usize| {
            let old = code[(n - 1) * (len + 2)] - b'0';
            format!(
                "bsar: warning: corrected block {n}, bit {n} from {old} to {}\n",
                1 - old
            )
        };
        assert_eq!(run.stderr, (1..=len).map(line).collect::<String>());
    }
}

#[test]
fn hamming_gives_no_wrong_text_past_its_limit() {
    let sandbox = Sandbox::new();
    for (flips, message) in [(2, "wrong in block 2"), (3, "not what was encoded")] {
        lab(&sandbox, "encode hamming -f --text hi").ok();
        sandbox.edit("code.txt", |code| {
            (0..flips).for_each(|n| code[11 + n] ^= 1)
        });
        let run = lab(&sandbox, "decode -o out").exits(4).says(message);
        assert!(run.stdout.is_empty() && !sandbox.exists("out"));
    }
}

#[test]
fn probabilities_are_read_as_people_type_them() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "я #\n");
    let plain = "я 0.5\n\\s 0.25\n\\# 0.125\n\\n 0.125\n";
    let forms: [Vec<u8>; 7] = [
        plain.into(),
        utf16(plain),
        format!("\u{feff}{plain}").into(),
        "# mine\r\nя 0,5\r\n\r\n  1/4\r\n# 12.5%\r\n\\x0a 1 / 8 # end".into(),
        "symbol;p\nя;0,5;\nspace;,25;\n#;1,25E-01;\n\\n;0,125;\n;;\nz;0;\n".into(),
        "\"я\",\"0,5\"\n\" \",0.25\n\"#\",0.125\n\"\\n\",0.125\n".into(),
        " \\u044f = .5\r' ': 0.25\r\\u{23}\t0.125\r\\n\t0.125\r".into(),
    ];
    for form in forms {
        sandbox.write("p", &form);
        let run = lab(&sandbox, "roundtrip arith in -p p").ok();
        assert_eq!(fact(&run, "interval"), "[183/512, 23/64)");
    }
    // An input in a code page goes with a table in the same one.
    sandbox.write("in", b"\xff\xe0");
    sandbox.write("p", b"\xe0 3/4\n\xff 1/4\n");
    let run = lab(&sandbox, "roundtrip mtf in -p p").ok();
    assert_eq!(fact(&run, "list"), "\\xe0 \\xff");
}

#[test]
fn wrong_probabilities_name_their_line_or_symbol() {
    let sandbox = Sandbox::new();
    for (file, message) in [
        (&b"a 1"[..], "p: it has no probability for `b`"),
        (b"a .5\nb .4", "line 2: the probabilities add up to 9/10"),
        (b"a .5\nb .6\nc .1", "line 2: the probabilities add up to"),
        (b"a 1\nb 0", "line 2: `b` is in the input"),
        (b"a .5\n\na .5", "line 3: `a` is on line 1 already"),
        (b"a 1/0\nb 1", "line 1: `1/0` is not a probability"),
        (b"a 2\nb -1", "line 2: `-1` is not a probability"),
        (b"a 1e999\nb 1", "line 1: `1e999` is not a probability"),
        (b"a 1e-120\nb 1", "line 1: the common denominator"),
        (b"a\nb 1", "line 1: the symbol has no probability"),
        (b"ab 1", "line 1: `ab` is not one symbol"),
        (b"a .5\n\xe0 .5", "line 2: it is not UTF-8"),
    ] {
        sandbox.write("p", file);
        let run = lab(&sandbox, "encode huffman --text ab -p p");
        run.exits(1).says(message);
        assert_eq!(sandbox.names(""), ["p"]);
    }
}

#[test]
fn files_saved_on_windows_decode() {
    let sandbox = Sandbox::new();
    for algorithm in ALGORITHMS {
        lab(&sandbox, &format!("encode {algorithm} -f --text привет")).ok();
        for name in ["code.txt", "side.txt"] {
            sandbox.edit(name, |text| *text = utf16(str::from_utf8(text).unwrap()));
        }
        lab(&sandbox, "decode -f -o out").ok();
        assert_eq!(sandbox.read("out"), "привет".as_bytes());
    }
}

#[test]
fn wrong_edits_are_named() {
    let sandbox = Sandbox::new();
    let (code, side) = ("code.txt", "side.txt");
    for (algorithm, file, old, new, status, message) in [
        (
            "huffman",
            code,
            "\n",
            "\n2",
            1,
            "line 2: `2` is not a digit",
        ),
        ("huffman", code, "\n", "0", 4, "1 digit after symbol 4"),
        ("huffman", side, "h: 4", "h: 5", 4, "ends after 4 of 5"),
        ("huffman", side, "a 1", "a 0", 1, "starts with the word"),
        ("huffman", side, "length: 4", "", 1, "no `length:` line"),
        ("arith", side, "a 1/2", "a 1/3", 1, "add up to 5/6"),
        ("bwt", side, "row: 1", "row: 4", 1, "row must be"),
        ("bwt", side, "row: 1", "row: 0", 4, "gives aabc, not what"),
        ("mtf", code, "00", "11", 4, "word 1 is 11, but the last"),
        ("hamming", code, "1", "", 4, "it has 63 digits"),
    ] {
        lab(&sandbox, &format!("encode {algorithm} -f --text abca")).ok();
        replace(&sandbox, file, old, new);
        let run = lab(&sandbox, "decode").exits(status).says(message);
        assert!(run.stdout.is_empty());
    }
    lab(&sandbox, "decode mtf").exits(1).says("for hamming");
}

#[test]
fn no_edit_crashes_the_decoder_or_gets_wrong_text_past_it() {
    let (sandbox, mut rng) = (Sandbox::new(), Rng(2));
    for algorithm in ALGORITHMS {
        lab(
            &sandbox,
            &format!("encode {algorithm} -f --text abracadabra"),
        )
        .ok();
        for name in ["code.txt", "side.txt"].repeat(25) {
            let good = sandbox.read(name);
            let (at, typed) = (rng.below(good.len()), b"0019 \n/\\a\xff"[rng.below(10)]);
            sandbox.edit(name, |bytes| bytes[at] = typed);
            let run = lab(&sandbox, "decode --steps");
            let refused = [1, 4].contains(&run.status) && run.stdout.is_empty();
            assert!(refused || run.ok().text() == "abracadabra");
            sandbox.write(name, good);
        }
    }
}

#[test]
fn limits_and_misplaced_options_are_explained() {
    let sandbox = Sandbox::new();
    sandbox.write("short", prose(1000, 1));
    sandbox.write("long", prose(10_001, 1));
    sandbox.write("huge", vec![0; (1 << 20) + 1]);
    sandbox.write("empty", "");
    lab(&sandbox, "roundtrip arith short --steps").ok();
    for (args, status, message) in [
        ("arith long", 1, "at most 10,000 symbols"),
        ("bwt long --steps", 1, "at most 2,000 symbols"),
        ("mtf huge", 1, "huge is too large"),
        ("mtf empty", 1, "it is empty"),
        ("mtf absent", 1, "cannot read absent"),
        ("huffman short --radix 11", 2, "2..=10"),
        ("arith short --radix 3", 2, "arith takes no --radix"),
        ("mtf short --block-size 3", 2, "mtf takes no --block-size"),
        ("lzma short", 2, "bwt+mtf"),
        ("lzw short --window 9", 2, "lzw takes no --window"),
    ] {
        let run = lab(&sandbox, &format!("roundtrip {args}"));
        run.exits(status).says(message);
    }
}

#[test]
fn nothing_is_replaced_unasked_and_no_input_ever() {
    let sandbox = Sandbox::new();
    sandbox.write("side.txt", "mine");
    lab(&sandbox, "encode mtf --text a").exits(1).says("add -f");
    let run = lab(&sandbox, "encode mtf ./side.txt -f");
    run.exits(1).says("also an input");
    assert_eq!(sandbox.names(""), ["side.txt"]);
    assert_eq!(sandbox.read("side.txt"), b"mine");
    lab(&sandbox, "encode mtf --text a -f").ok();
    let run = lab(&sandbox, "decode -f -o code.txt");
    run.exits(1).says("also an input");
}

#[test]
fn the_dictionary_coders_give_the_textbook_results() {
    let sandbox = Sandbox::new();
    for (args, name, value) in [
        ("rle --text aaaabccd", "tokens", "aa(2) b cc(0) d"),
        ("rle-signed --text aaaabcdd", "tokens", "(+4)a (-2)bc (+2)d"),
        (
            "lz77 --text aacaacabcabaaac",
            "triples",
            "(0,0,a) (1,1,c) (3,4,b) (3,3,a) (1,2,c)",
        ),
        (
            "lz77 --text abcab --window 2",
            "triples",
            "(0,0,a) (0,0,b) (0,0,c) (0,0,a) (0,0,b)",
        ),
        // The number 4 is used before the decoder has all of its phrase.
        ("lzw --text abababa", "numbers", "0 1 2 4"),
        (
            "lzw --text abababa",
            "saved",
            "85.7% (56 bits to 8, without the side information)",
        ),
        ("arith --text abb --descending", "interval", "[2/3, 22/27)"),
    ] {
        let run = lab(&sandbox, &format!("roundtrip {args}")).ok();
        assert_eq!(fact(&run, name), value);
        for time in ["encode time", "decode time"] {
            assert!(
                fact(&run, time)
                    .strip_suffix(" ms")
                    .unwrap()
                    .parse::<f64>()
                    .is_ok()
            );
        }
    }
}

#[test]
fn the_last_column_can_be_saved() {
    let sandbox = Sandbox::new();
    let call = "roundtrip bwt+mtf --text abracadabra --intermediate column";
    assert!(lab(&sandbox, call).ok().text().contains("a       5/11"));
    assert_eq!(sandbox.read("column"), b"rdarcaaaabb");
    lab(&sandbox, call).exits(1).says("add -f");
    lab(
        &sandbox,
        "encode bwt+mtf --text ba --intermediate column -f",
    )
    .ok();
    assert_eq!(sandbox.read("column"), b"ba");
    lab(&sandbox, "encode bwt+mtf column --intermediate column -f")
        .exits(1)
        .says("also an input");
}

#[test]
fn input_is_read_as_the_text_it_is() {
    let sandbox = Sandbox::new();
    for (bytes, input) in [
        (utf16("да"), "да (2 characters)"),
        (utf16("да\n")[2..].to_vec(), "да\\r\\n (4 characters)"),
        ("\u{feff}да".into(), "да (2 characters)"),
        (b"\xff\xfe\x01".to_vec(), "\\xff\\xfe\\x01 (3 bytes)"),
        (
            b"\x01\0\x02\0".to_vec(),
            "\\x01\\x00\\x02\\x00 (4 characters)",
        ),
    ] {
        sandbox.write("in", bytes);
        assert_eq!(
            fact(&lab(&sandbox, "roundtrip huffman in").ok(), "input"),
            input
        );
    }
}

#[test]
fn probabilities_may_share_a_line() {
    let sandbox = Sandbox::new();
    for line in [
        "a 0.5 b 0.25 1 0.25",
        "a 0,5 b 0,25 1 0,25 # all",
        "a:1/2,b:1/4,1:25%",
        "{\"a\": 0.5, \"b\": 0.25, \"1\": 0.25}",
        "a=.5; b=.25;\n1=.25",
    ] {
        sandbox.write("p", line);
        let run = lab(&sandbox, "roundtrip arith --text b1 -p p").ok();
        assert_eq!(fact(&run, "interval"), "[11/16, 3/4)", "{line}");
    }
    sandbox.write("p", "\na 0.5 b half");
    lab(&sandbox, "roundtrip arith --text ab -p p")
        .exits(1)
        .says("p, line 2");
}
