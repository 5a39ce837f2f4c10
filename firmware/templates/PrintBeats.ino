// Sample an ECG amplifier's output at a steady rate, and print each beat and each new status at 115200 baud.
// A research design, not a medical device. Never wire a person to a board that mains or a PC's USB powers.
#include <chebpvc.h>

// Set these to suit your board and amplifier.
const uint8_t ECG_PIN = A0;
const int32_t ADC_COUNTS = 1024, ADC_SPAN_MV = 5000, COUNT_AT_0_V = 512, AMPLIFIER_GAIN = 500;

// The library's units for each count, with 8 fraction bits.
const int32_t SCALE = 256.0 * CHEBPVC_UNITS_PER_MV * ADC_SPAN_MV / AMPLIFIER_GAIN / ADC_COUNTS + 0.5;

// The push that completes a beat can outlast several samples, so they wait in a queue.
const uint8_t QUEUE = 64;  // a power of two, up to 128
static volatile uint16_t queue[QUEUE];
static volatile uint8_t written, taken;  // each has one writer, so they need no lock
static volatile uint32_t lost;           // samples that came after all those in the queue
static chebpvc_state state;

const char *const STATUS_NAMES[] = {"ok", "learning", "no_ecg", "pause", "vt", "vf"};  // by their codes

static void take_sample() {
  if (lost > 0 || (uint8_t)(written - taken) == QUEUE) {
    lost = lost + 1;
    return;
  }
  queue[written % QUEUE] = analogRead(ECG_PIN);
  written = written + 1;
}

#ifdef TIMSK1  // the classic AVRs, where timer 1 interrupts for each sample

ISR(TIMER1_COMPA_vect) {
  take_sample();
}

static void start_sampling() {
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11);  // count F_CPU / 8, from 0 up to OCR1A
  OCR1A = (F_CPU / 8 + CHEBPVC_INPUT_RATE / 2) / CHEBPVC_INPUT_RATE - 1;
  TCNT1 = 0;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
}

static void sample_if_due() {}

#else  // Arduino has no portable timer, so watch the clock. A long push then makes the next sample late.

static uint32_t due, spare;  // in microseconds, and in 1 / CHEBPVC_INPUT_RATE of one

static void start_sampling() {
  due = micros();
}

static void sample_if_due() {
  while ((int32_t)(micros() - due) >= 0) {
    take_sample();
    spare += 1000000;
    due += spare / CHEBPVC_INPUT_RATE;
    spare %= CHEBPVC_INPUT_RATE;
  }
}

#endif

// True once for each lost sample.
static bool make_up_for_one() {
  noInterrupts();
  const bool is_owed = lost > 0 && taken == written;
  lost = lost - is_owed;
  interrupts();
  return is_owed;
}

static void push(int16_t sample) {
  chebpvc_event beat;
  if (chebpvc_push(&state, sample, &beat)) {
    Serial.print(F("beat,"));
    Serial.print(beat.sample);
    Serial.print(',');
    Serial.println(CHEBPVC_LABELS[beat.label]);
  }
  static int shown = -1;
  if (chebpvc_status(&state) != shown) {
    shown = chebpvc_status(&state);
    Serial.print(F("status,"));
    Serial.println(STATUS_NAMES[shown]);
  }
}

void setup() {
  Serial.begin(115200);
  chebpvc_init(&state);
  start_sampling();
}

void loop() {
  static bool is_behind;
  sample_if_due();
  if (taken != written) {
    const int32_t sample = ((int32_t)queue[taken % QUEUE] - COUNT_AT_0_V) * SCALE / 256;
    push(constrain(sample, -32767, 32767));
    taken = taken + 1;
    is_behind = false;
  } else if (make_up_for_one()) {  // the library keeps time by counting samples, and keeps the patient too
    if (!is_behind)
      Serial.println(F("overrun"));
    is_behind = true;
    push(CHEBPVC_NO_SAMPLE);
  }
}
