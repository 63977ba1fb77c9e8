module github.com/ecall/ecall/test/peers

go 1.26.0

require github.com/ecall/ecall v0.0.0

require (
	github.com/adrianmo/go-nmea v1.10.0
	golang.org/x/text v0.44.0 // indirect
	periph.io/x/conn/v3 v3.7.3 // indirect
)

replace github.com/ecall/ecall => ../..
