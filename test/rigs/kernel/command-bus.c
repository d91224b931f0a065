// An I2C bus with one SHT4x at 0x44. i2c-stub serves only SMBus calls, and this chip needs plain transfers.
// Like a Pi's controller, it answers a missing acknowledgement with EREMOTEIO.
#include <linux/i2c.h>
#include <linux/module.h>

static bool plugged = true;
module_param(plugged, bool, 0644);

// How many messages went to address 0.
static int general_calls;
module_param(general_calls, int, 0444);

// Two words, each with its CRC: -10 °C and 56.5%. They also pass for a serial number.
static const u8 answer[] = { 0x33, 0x33, 0x88, 0x80, 0x00, 0xa2 };
static bool has_answer;

static bool acknowledges(struct i2c_msg *message)
{
	if (message->addr == 0)
		general_calls++;
	if (!plugged || message->addr != 0x44)
		return false;
	if (message->flags & I2C_M_RD) {
		if (!has_answer || message->len > sizeof(answer))
			return false;
		memcpy(message->buf, answer, message->len);
		has_answer = false;
	} else if (message->len > 0) {
		has_answer = message->buf[0] == 0xfd || message->buf[0] == 0x89;
		return has_answer || message->buf[0] == 0x94;
	}
	return true;
}

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	for (int index = 0; index < count; index++)
		if (!acknowledges(&messages[index]))
			return -EREMOTEIO;
	return count;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = { .master_xfer = transfer, .functionality = functionality };
static struct i2c_adapter bus = { .owner = THIS_MODULE, .algo = &algorithm, .name = "command-bus" };

module_driver(bus, i2c_add_adapter, i2c_del_adapter);
// The kernel does not build a module that declares no licence.
MODULE_LICENSE("Dual MIT/GPL");
