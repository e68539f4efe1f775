module annal/bench/guests/go-command

go 1.21
