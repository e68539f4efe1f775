module annal/examples

go 1.21
