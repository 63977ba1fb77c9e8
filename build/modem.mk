.PHONY: modem-times

# Print how soon a call goes out under each of a modem's habits and faults.
modem-times:
	$(GO) test -tags '$(TAGS)' -count=1 -v -run TestTimeToTheFirstGoodAttempt ./sim/internal/campaign
