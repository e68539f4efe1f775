use std::io::{Read, Write};
use wasip2::exports::http::incoming_handler::Guest;
use wasip2::http::types::{Fields, IncomingRequest, OutgoingBody, OutgoingResponse, ResponseOutparam};

struct WordCount;
wasip2::http::proxy::export!(WordCount);

impl Guest for WordCount {
    fn handle(request: IncomingRequest, response_out: ResponseOutparam) {
        let mut text = String::new();
        let body = request.consume().unwrap();
        let (status, reply) = match body.stream().unwrap().read_to_string(&mut text) {
            Ok(_) => (200, serde_json::json!({ "words": text.split_whitespace().count() })),
            Err(_) => (400, serde_json::json!({ "error": "The body is not UTF-8." })),
        };

        let headers = Fields::from_list(&[("content-type".into(), b"application/json".to_vec())]).unwrap();
        let response = OutgoingResponse::new(headers);
        response.set_status_code(status).unwrap();
        let body = response.body().unwrap();
        ResponseOutparam::set(response_out, Ok(response));
        body.write().unwrap().write_all(reply.to_string().as_bytes()).unwrap();
        OutgoingBody::finish(body, None).unwrap();
    }
}
