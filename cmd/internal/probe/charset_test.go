package probe

import (
	"testing"

	"github.com/naoproxy/naoproxy/internal/charset"
)

func TestCharsetGuesses(t *testing.T) {
	const russian = "Введите имя пользователя и пароль для входа в систему"
	for text, names := range map[string][]string{
		"╔════╗\r\n║ Hi ║ ░▒▓":          {"cp437"},
		"Grüße aus Köln, été à Orléans": {"cp437", "iso-8859-1"},
		russian:                         {"koi8-r", "cp1251", "cp866"},
		"ユーザー名を入力してください":                {"shift-jis", "euc-jp"},
		"사용자 이름을 입력하십시오":                {"euc-kr"},
		"请输入用户名和密码，然后登录系统":              {"gbk"},
		"請輸入使用者名稱與密碼以登入系統":              {"big5"},
	} {
		for _, name := range names {
			var sample []byte
			for _, r := range text {
				if r < 0x80 {
					sample = append(sample, byte(r))
				} else {
					sample = charset.Get(name).Encode(sample, []byte(string(r)))
				}
			}
			if c, got := examine(append(sample, "\r\n"...)), guessCharset(sample); got != name || c.utf8 || c.parity {
				t.Errorf("%s in %s: guessed %s, from %+v", text, name, got, c)
			}
		}
	}
}
