module paris

go 1.24
