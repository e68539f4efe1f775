module annal/bench/guests/go-relay

go 1.21
