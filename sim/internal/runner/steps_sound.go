package runner

import "github.com/ecall/ecall/hal/mock"

func soundSteps() []stepKind {
	return []stepKind{
		{"sound", "ok|unplugged|hung|panicking", "the condition of the microphone and speaker", acts, oneOf(
			map[string]mock.CardCondition{
				"ok": mock.CardWorking, "unplugged": mock.CardUnplugged, "hung": mock.CardHung, "panicking": mock.CardPanicking,
			},
			func(w *world, condition mock.CardCondition) { w.board.cabin.Set(condition); w.speech.excuse() })},
	}
}
