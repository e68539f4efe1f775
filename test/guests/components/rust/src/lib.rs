use std::io::Read;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use wasip2::http::{outgoing_handler, types::*};

static CALLS: AtomicU32 = AtomicU32::new(0);

fn read(body: IncomingBody) -> Vec<u8> {
    let mut content = Vec::new();
    body.stream().unwrap().read_to_end(&mut content).unwrap();
    content
}

fn write(body: OutgoingBody, content: &[u8]) {
    let stream = body.write().unwrap();
    for chunk in content.chunks(4096) {
        stream.blocking_write_and_flush(chunk).unwrap();
    }
    drop(stream);
    OutgoingBody::finish(body, None).unwrap();
}

fn start(url: &str) -> FutureIncomingResponse {
    let (authority, path) = url.trim_start_matches("http://").split_once('/').unwrap();
    let request = OutgoingRequest::new(Fields::from_list(&[("x-test".into(), b"sent".to_vec())]).unwrap());
    request.set_method(&Method::Post).unwrap();
    request.set_scheme(Some(&Scheme::Http)).unwrap();
    request.set_authority(Some(authority)).unwrap();
    request.set_path_with_query(Some(&format!("/{path}"))).unwrap();
    let body = request.body().unwrap();
    let future = outgoing_handler::handle(request, None).unwrap();
    write(body, b"ping");
    future
}

fn finish(future: &FutureIncomingResponse) -> Result<String, ErrorCode> {
    future.subscribe().block();
    let response = future.get().unwrap().unwrap()?;
    let content = read(response.consume().unwrap());
    Ok(format!("{} {}", response.status(), String::from_utf8_lossy(&content)))
}

/// What the host says to headers that a guest may not set.
fn header_rules(request: &IncomingRequest) -> String {
    let fields = Fields::new();
    let results = [
        fields.append("bad name", b"x"),
        fields.append("x", b"a\r\nb"),
        fields.append("connection", b"close"),
        request.headers().append("x", b"y"),
        fields.append("x", b"1"),
        fields.append("X", b"2"),
    ];
    format!("{results:?} {:?} {}", fields.get("x"), fields.has("y"))
}

fn answer(request: &IncomingRequest, path: &str, text: &str) -> String {
    match path {
        "/hello" => format!("Hello, call {}", CALLS.load(Ordering::Relaxed)),
        "/fetch" => {
            let futures: Vec<_> = text.split(' ').map(start).collect();
            let replies = futures.iter().map(|future| finish(future).unwrap_or("failed".into()));
            replies.collect::<Vec<_>>().join(", ")
        }
        "/why" => format!("{:?}", finish(&start(text))),
        "/header-rules" => header_rules(request),
        "/sleep" => {
            std::thread::sleep(Duration::from_millis(text.parse().unwrap()));
            "awake".into()
        }
        "/chance" => {
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap();
            format!("{} {:x}", now.as_millis(), wasip2::random::random::get_random_u64())
        }
        "/log" => {
            println!("out {text}");
            eprintln!("err {text}");
            "logged".into()
        }
        "/grow" => std::hint::black_box(vec![0u8; text.parse().unwrap()]).len().to_string(),
        "/flood" => "x".repeat(text.parse().unwrap()),
        "/leak" => loop {
            std::mem::forget(Fields::new());
        },
        "/loop" => loop {
            std::hint::black_box(());
        },
        _ => panic!("no such case"),
    }
}

struct Cases;
wasip2::http::proxy::export!(Cases);

impl wasip2::exports::http::incoming_handler::Guest for Cases {
    fn handle(request: IncomingRequest, response_out: ResponseOutparam) {
        CALLS.fetch_add(1, Ordering::Relaxed);
        let path = request.path_with_query().unwrap();
        let mut content = read(request.consume().unwrap());
        let headers = Fields::from_list(&[("content-type".into(), b"text/plain".to_vec())]).unwrap();
        let is_echo = path.starts_with("/echo");
        if is_echo {
            let method = format!("{:?}", request.method()).replace("Method::", "").to_uppercase();
            headers.append("x-seen", format!("{method} {path}").as_bytes()).unwrap();
            headers.set("x-test", &request.headers().get("x-test")).unwrap();
        } else {
            content = answer(&request, &path, &String::from_utf8_lossy(&content)).into_bytes();
        }
        let response = OutgoingResponse::new(headers);
        response.set_status_code(if is_echo { 201 } else { 200 }).unwrap();
        let body = response.body().unwrap();
        ResponseOutparam::set(response_out, Ok(response));
        write(body, &content);
    }
}
