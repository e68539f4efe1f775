module annal/test/guests/replay

go 1.21
